-- Renews a worker's lease and takes jobs back from the dead.
-- ARGV: worker, lease in milliseconds. Returns the ids of the jobs taken back.
local MAX_ATTEMPTS = 3
local SWEEP_MILLISECONDS = 1500

redis.call('ZREMRANGEBYSCORE', WORKERS, '-inf', now)
redis.call('ZADD', WORKERS, now + ARGV[2], ARGV[1])
if not redis.call('SET', SWEEP, 1, 'NX', 'PX', SWEEP_MILLISECONDS) then return {} end

local recovered = {}
for _, id in ipairs(redis.call('SMEMBERS', RUNNING)) do
  local worker, attempt = unpack(redis.call('HMGET', JOB .. id, 'worker', 'attempt'))
  if not worker then
    redis.call('SREM', RUNNING, id)
  elseif not redis.call('ZSCORE', WORKERS, worker) then
    table.insert(recovered, id)
    if tonumber(attempt) < MAX_ATTEMPTS then
      set_status(id, 'queued')
      dispatch(id, 'LPUSH')
    else
      end_job(id, 'failed', 'error', cjson.encode({code = 'worker_lost', detail =
        'A worker died on each of ' .. attempt .. ' attempts at this image. It may lack memory.'}))
    end
  end
end

-- A ticket is in RQ_TAKEN for milliseconds. One that two sweeps see there has lost its worker.
local strays = {}
for _, ticket in ipairs(redis.call('LRANGE', RQ_TAKEN, 0, -1)) do
  if redis.call('SISMEMBER', STRAYS, ticket) == 0 then
    table.insert(strays, ticket)
  else
    local id = string.match(ticket, '^%x*')
    redis.call('LREM', RQ_TAKEN, 0, ticket)
    redis.call('EXPIRE', 'rq:job:' .. ticket, 60)
    if redis.call('HGET', JOB .. id, 'status') == 'queued' then dispatch(id, 'LPUSH') end
  end
end
redis.call('DEL', STRAYS)
for _, ticket in ipairs(strays) do redis.call('SADD', STRAYS, ticket) end
return recovered
