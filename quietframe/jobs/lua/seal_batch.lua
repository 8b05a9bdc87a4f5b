-- Accepts a batch whose jobs have all been added. ARGV: id, its fields as JSON.
-- Returns the record, or nothing when some of the jobs are gone.
local id, fields = ARGV[1], cjson.decode(ARGV[2])
local key = BATCH .. id
if redis.call('EXISTS', key) == 1 then return redis.call('HGETALL', key) end

local jobs = redis.call('LRANGE', key .. MEMBERS, 0, -1)
if #jobs ~= tonumber(fields.total) then return {} end
for _, job in ipairs(jobs) do
  if redis.call('EXISTS', JOB .. job) == 0 then return {} end
end

redis.call('HSET', key, 'v', FORMAT_VERSION, 'id', id, 'status', 'queued', 'created_at', now,
  'count:queued', #jobs)
for name, value in pairs(fields) do redis.call('HSET', key, name, value) end
redis.call('PERSIST', key .. MEMBERS)
redis.call('RPUSH', FEEDING, id)
for _, job in ipairs(jobs) do
  redis.call('PERSIST', JOB .. job)
  redis.call('PERSIST', JOB .. job .. INPUTS)
  local refusal = redis.call('HGET', JOB .. job, 'error')
  if refusal then end_job(job, 'failed', 'error', refusal) else set_status(job, 'queued') end
end
feed()
return redis.call('HGETALL', key)
