-- Accepts a batch whose jobs have all been added. ARGV: id, its fields as JSON.
local id, fields = ARGV[1], cjson.decode(ARGV[2])
local key = BATCH .. id
local answer = repeated(BATCH, id, fields)
if answer then return answer end

local jobs = redis.call('LRANGE', key .. MEMBERS, 0, -1)
if #jobs ~= tonumber(fields.total) then return refuse('interrupted', 2) end
local bytes = #fields.skipped
for _, job in ipairs(jobs) do
  local weight = redis.call('HGET', JOB .. job, 'bytes')
  if not weight then return refuse('interrupted', 2) end
  bytes = bytes + weight
end

release('batches', id)
charge('batches', id, bytes)
create(key, id, fields)
redis.call('HSET', key, 'count:queued', #jobs)
redis.call('PERSIST', key .. MEMBERS)
redis.call('RPUSH', FEEDING, id)
for _, job in ipairs(jobs) do
  redis.call('PERSIST', JOB .. job)
  redis.call('PERSIST', JOB .. job .. INPUTS)
  local refusal = redis.call('HGET', JOB .. job, 'error')
  if refusal then end_job(job, 'failed', 'error', refusal) else set_status(job, 'queued') end
end
feed()
return {'accepted', redis.call('HGETALL', key)}
