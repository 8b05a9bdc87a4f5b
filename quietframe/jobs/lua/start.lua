-- Gives a queued job to a worker. ARGV: id, ticket, worker.
-- Returns the record, or nothing when the ticket is outdated.
local id, ticket, worker = ARGV[1], ARGV[2], ARGV[3]
local key = JOB .. id
redis.call('LREM', RQ_TAKEN, 1, ticket)
local status, batch = unpack(redis.call('HMGET', key, 'status', 'batch'))
if status ~= 'queued' then return {} end

set_status(id, 'running')
redis.call('HSET', key, 'worker', worker, 'started_at', now, 'reported', 0)
local attempt = redis.call('HINCRBY', key, 'attempt', 1)
redis.call('RPUSH', key .. EVENTS, '{"stage":"start","attempt":' .. attempt .. '}')
publish(id .. EVENTS)
if batch then
  if redis.call('HGET', BATCH .. batch, 'status') == 'queued' then
    redis.call('HSET', BATCH .. batch, 'status', 'running')
  end
  feed()
end
return redis.call('HGETALL', key)
