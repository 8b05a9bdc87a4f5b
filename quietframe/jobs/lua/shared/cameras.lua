-- What is kept of cameras.
--
-- No camera is locked. A job reads the state with its revision, and writes it back as it ends, if
-- the revision still stands. So a frame that is redone, cancelled or outrun leaves no mark on it.

local RECENT_FRAMES = 30

local function drop_average(camera)
  redis.call('UNLINK', AVERAGE .. camera)
  release('fusion', camera)
end

local function drop_picture(camera)
  redis.call('UNLINK', PICTURE .. camera)
  release('pictures', camera)
end

local function forget_camera(camera)
  drop_average(camera)
  drop_picture(camera)
  redis.call('UNLINK', CAMERA .. camera, READINGS .. camera)
  redis.call('ZREM', CAMERAS, camera)
  redis.call('ZREM', CAMERA_NAMES, camera)
  redis.call('ZREM', CAMERAS_DUE, camera)
  redis.call('SREM', DEGRADED, camera)
end

local function count_cameras()
  for _, camera in ipairs(redis.call('ZRANGEBYSCORE', CAMERAS, '-inf', now, 'LIMIT', 0, 2 * STEP)) do
    forget_camera(camera)
  end
  return redis.call('ZCARD', CAMERAS)
end

-- A job's camera, with its limits and the time at which the frame came.
local function frame_of(id)
  local names = {'camera', 'created_at', 'max_cameras', 'camera_ttl', 'max_fusion_bytes', 'fusion_ttl',
    'max_picture_bytes', 'ttl'}
  local values, frame = redis.call('HMGET', JOB .. id, unpack(names)), {}
  for index, name in ipairs(names) do frame[name] = tonumber(values[index]) or values[index] end
  return frame
end

local function has_place(frame)
  if redis.call('EXISTS', CAMERA .. frame.camera) == 1 then return true end
  if redis.call('ZSCORE', CAMERAS, frame.camera) then forget_camera(frame.camera) end
  return count_cameras() < frame.max_cameras
end

local function seen_before(camera, digest)
  for _, reading in ipairs(redis.call('LRANGE', READINGS .. camera, 0, -1)) do
    if digest ~= '' and string.find(reading, digest, 1, true) then return true end
  end
  return false
end

local function reserved(camera)
  return tonumber(redis.call('HGET', BUDGET .. 'fusion', camera)) or 0
end

local function keep_state(id, frame, sighting)
  local camera = frame.camera
  redis.call('HSET', CAMERA .. camera, 'revision', id, 'state_at', frame.created_at,
    'state', sighting.state, 'condition', sighting.condition)
  redis.call(cjson.decode(sighting.condition).degraded and 'SADD' or 'SREM', DEGRADED, camera)
  local bytes, at = redis.call('STRLEN', STAGED_AVERAGE), now + frame.fusion_ttl * 1000
  local fits = bytes > 0 and bytes <= reserved(camera)
  drop_average(camera)
  if fits then
    redis.call('RENAME', STAGED_AVERAGE, AVERAGE .. camera)
    redis.call('PEXPIREAT', AVERAGE .. camera, at)
    charge('fusion', camera, bytes)
    release_at('fusion', camera, at)
  end
end

-- A picture that has been overtaken goes, even where the new one finds no room.
local function keep_picture(frame, jpeg)
  local key, at = PICTURE .. frame.camera, now + frame.ttl * 1000
  if frame.created_at < (tonumber(redis.call('HGET', key, 'at')) or 0) then return end
  drop_picture(frame.camera)
  if jpeg == '' or used('pictures') + #jpeg > frame.max_picture_bytes or room(BATCH_SHARE) < #jpeg then
    return
  end
  redis.call('HSET', key, 'at', frame.created_at, 'jpeg', jpeg)
  redis.call('PEXPIREAT', key, at)
  charge('pictures', frame.camera, #jpeg)
  release_at('pictures', frame.camera, at)
end

local function note_sighting(id, sighting, picture)
  local frame = frame_of(id)
  local camera = frame.camera
  local key, readings = CAMERA .. camera, READINGS .. camera
  local erased = sighting.revision ~= '' and redis.call('EXISTS', key) == 0
  if erased or not has_place(frame) then return release('fusion', camera) end

  local fresh = sighting.reading and not seen_before(camera, sighting.digest)
  local revision, seen = unpack(redis.call('HMGET', key, 'revision', 'last_seen'))
  redis.call('HSET', key, 'v', FORMAT_VERSION,
    'last_seen', math.max(tonumber(seen) or 0, frame.created_at))
  redis.call('HINCRBY', key, 'frames', fresh and 1 or 0)
  if fresh then
    redis.call('RPUSH', readings, sighting.reading)
    redis.call('LTRIM', readings, -RECENT_FRAMES, -1)
    if sighting.state and (revision or '') == sighting.revision then keep_state(id, frame, sighting) end
  end
  keep_picture(frame, picture)
  local at = now + frame.camera_ttl * 1000
  redis.call('PEXPIREAT', key, at)
  redis.call('PEXPIREAT', readings, at)
  redis.call('ZADD', CAMERAS, at, camera)
  redis.call('ZADD', CAMERA_NAMES, 0, camera)
  -- A batch's frames come all at once, which says nothing of a pace.
  if redis.call('HEXISTS', JOB .. id, 'batch') == 0 then judge_pace(camera) end
  redis.call('ZADD', CAMERAS_DUE, 'NX', '+inf', camera)
end

