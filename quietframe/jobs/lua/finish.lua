-- Ends a running job. ARGV: id, attempt, status, result or error as JSON, metric increments as JSON.
-- Returns 0, and changes nothing, when the job has been taken from this attempt.
local id, attempt, status = ARGV[1], ARGV[2], ARGV[3]
local current = redis.call('HMGET', JOB .. id, 'status', 'attempt')
if current[1] ~= 'running' or current[2] ~= attempt then
  redis.call('UNLINK', STAGED)
  return 0
end
if redis.call('EXISTS', STAGED) == 1 then redis.call('RENAME', STAGED, JOB .. id .. OUTPUTS) end
end_job(id, status, status == 'done' and 'result' or 'error', ARGV[4])
for name, amount in pairs(cjson.decode(ARGV[5])) do
  redis.call('HINCRBYFLOAT', METRICS, name, amount)
end
return 1
