-- Stops a job or batch and removes all of it; for a batch, that begins a walk.
-- ARGV: job or batch, id.
local id = ARGV[2]
if ARGV[1] == 'batch' then
  halt_batch(id)
  if redis.call('EXISTS', BATCH .. id) == 1 then redis.call('HSET', BATCH .. id, 'erased', 1) end
  walks.erase(id, 0)
else
  cancel_job(id)
  local batch, bytes = unpack(redis.call('HMGET', JOB .. id, 'batch', 'bytes'))
  if batch then charge('batches', batch, 0 - bytes) end
  for _, budget in ipairs({'results', 'images', 'records'}) do release(budget, id) end
  remove(JOB .. id)
end
drop_hook(id)
feed()
