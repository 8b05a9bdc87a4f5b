-- Takes up what others have left undone. Returns a batch whose walk has yet to end, if any.
local UNSEALED_MILLISECONDS = 300000
local stale = redis.call('ZRANGEBYSCORE', UNSEALED, '-inf', now - UNSEALED_MILLISECONDS, 'LIMIT', 0, 1)
if stale[1] then walks.discard(stale[1], 0) end

-- Cameras that version 0.1.0 stored have yet to be judged.
if redis.call('ZCARD', CAMERAS_DUE) < redis.call('ZCARD', CAMERA_NAMES) then
  local from = tonumber(redis.call('HGET', SWEEP, 'judged')) or 0
  local cameras = redis.call('ZRANGE', CAMERA_NAMES, from, from + STEP - 1)
  for _, camera in ipairs(cameras) do
    if not redis.call('ZSCORE', CAMERAS_DUE, camera) then judge_pace(camera) end
  end
  redis.call('HSET', SWEEP, 'judged', #cameras == STEP and from + STEP or 0)
end
return redis.call('HRANDFIELD', WALKS)
