-- Reserves room for a batch. ARGV: id, its fields as JSON, its bytes, the limits as JSON.
-- Until the seal it is listed as unsealed, so a service that dies midway leaves nothing behind.
local id, bytes = ARGV[1], tonumber(ARGV[3])
release('batches', id)
local answer = repeated(BATCH, id, cjson.decode(ARGV[2])) or refuse_batch(cjson.decode(ARGV[4]), bytes)
if answer then return answer end

charge('batches', id, bytes)
redis.call('ZADD', UNSEALED, now, id)
return {'accepted'}
