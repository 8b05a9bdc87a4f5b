-- Ends overdue jobs, and takes jobs back from dead workers. Returns the ids of those taken back.
-- Every service and worker calls it, and it acts about once a second.
local MAX_ATTEMPTS = 3
local INTERVAL, OUTAGE, RESPITE = 1000, 4000, 3000

local called, due = unpack(redis.call('HMGET', SWEEP, 'called', 'due'))
due = tonumber(due) or now
-- While Redis was away nobody could renew a lease, so the living first get time to speak up.
if called and now - called > OUTAGE then due = now + RESPITE end
redis.call('HSET', SWEEP, 'called', now, 'due', now < due and due or now + INTERVAL)
if now < due then return {} end

redis.call('ZREMRANGEBYSCORE', WORKERS, '-inf', now)
local recovered = {}
for _, id in ipairs(redis.call('SMEMBERS', RUNNING)) do
  local worker, attempt, started, timeout =
    unpack(redis.call('HMGET', JOB .. id, 'worker', 'attempt', 'started_at', 'timeout'))
  if not worker then
    redis.call('SREM', RUNNING, id)
  elseif redis.call('ZSCORE', WORKERS, worker) then
    if now > started + timeout * 1000 then
      fail(id, 'deadline_exceeded',
        'The job ran past its limit of ' .. tonumber(timeout) .. ' s (QUIETFRAME_JOB_TIMEOUT).')
    end
  else
    table.insert(recovered, id)
    redis.call('HINCRBY', METRICS, 'recovered', 1)
    if tonumber(attempt) < MAX_ATTEMPTS then
      set_status(id, 'queued')
      dispatch(id, 'LPUSH')
    else
      fail(id, 'worker_lost',
        'A worker died on each of ' .. attempt .. ' attempts at this image. It may lack memory.')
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
