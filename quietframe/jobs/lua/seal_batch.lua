-- Accepts a batch whose jobs have all been added. ARGV: id, its fields as JSON, its jobs' bytes.
local id, fields = ARGV[1], cjson.decode(ARGV[2])
local key = BATCH .. id
local answer = repeated(BATCH, id, fields)
if answer then return answer end
if not redis.call('ZSCORE', UNSEALED, id)
  or redis.call('LLEN', key .. MEMBERS) ~= tonumber(fields.total) then
  return refuse('interrupted', 2)
end

redis.call('ZREM', UNSEALED, id)
release('batches', id)
charge('batches', id, ARGV[3] + #fields.skipped)
create(key, id, fields)
redis.call('HSET', key, 'count:queued', fields.total)
redis.call('RPUSH', FEEDING, id)
walks.enrol(id, 0)
feed()
return {'accepted', redis.call('HGETALL', key)}
