-- Ends a running job. ARGV: id, attempt, status, result or error as JSON, metric increments as JSON,
-- and for a camera's frame its sighting as JSON and its picture, which may be empty.
-- Returns the job's new status; nothing when the job has been taken from this attempt.
local id, status = ARGV[1], ARGV[3]
local key = JOB .. id
if not held_by(id, ARGV[2]) then
  redis.call('UNLINK', STAGED)
  return false
end
if status == 'failed' then
  end_job(id, status, 'error', ARGV[4])
  return status
end

if redis.call('EXISTS', STAGED) == 1 then redis.call('RENAME', STAGED, key .. OUTPUTS) end
redis.call('UNLINK', key .. INPUTS)
local batch, before = unpack(redis.call('HMGET', key, 'batch', 'bytes'))
local growth = weigh(id) - before
if growth > 0 and room(RESULT_SHARE) < 0 then
  redis.call('UNLINK', key .. OUTPUTS)
  fail(id, 'redis_full', 'Redis had no room for the result.')
  return 'failed'
end
if batch and growth > 0
  and used('batches') + growth > tonumber(redis.call('HGET', BATCH .. batch, 'ceiling')) then
  redis.call('UNLINK', key .. OUTPUTS)
  fail(id, 'batch_too_large', 'The results of batches have grown to twice ' ..
    'QUIETFRAME_MAX_BATCH_BYTES, which leaves no room for this one. Send smaller batches.')
  return 'failed'
end
end_job(id, status, 'result', ARGV[4])
if ARGV[6] then note_sighting(id, cjson.decode(ARGV[6]), ARGV[7]) end
for name, amount in pairs(cjson.decode(ARGV[5])) do
  redis.call('HINCRBYFLOAT', METRICS, name, amount)
end
return status
