-- Adds jobs, whose inputs are in place, to a batch that is open.
-- ARGV: the batch's id, then each job's id and its fields as JSON.
local batch = ARGV[1]
local refusal = not redis.call('ZSCORE', UNSEALED, batch) and refuse('interrupted', 2)
  or room(FRAME_SHARE) < 0 and refuse('memory', 30)
for index = 2, #ARGV, 2 do
  local id = ARGV[index]
  if refusal then
    redis.call('UNLINK', JOB .. id .. INPUTS)
  elseif redis.call('EXISTS', JOB .. id) == 0 then
    create(JOB .. id, id, cjson.decode(ARGV[index + 1]))
    redis.call('RPUSH', BATCH .. batch .. MEMBERS, id)
  end
end
redis.call('ZADD', UNSEALED, 'XX', now, batch)
return refusal or {'accepted'}
