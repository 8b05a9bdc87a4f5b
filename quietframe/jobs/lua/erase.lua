-- Stops a job or batch and removes all of it. ARGV: job or batch, id.
local id = ARGV[2]
if ARGV[1] == 'batch' then
  cancel_batch(id)
  remove_batch(id)
else
  cancel_job(id)
  local batch, bytes = unpack(redis.call('HMGET', JOB .. id, 'batch', 'bytes'))
  if batch then charge('batches', batch, 0 - bytes) end
  for _, budget in ipairs({'results', 'images', 'records'}) do release(budget, id) end
  remove(JOB .. id)
end
drop_hook(id)
feed()
