-- Ends overdue jobs, takes jobs back from dead workers, and replaces lost tickets.
-- Every service and worker calls it, and it acts about once a second. Returns the jobs taken back.
local INTERVAL, OUTAGE, RESPITE = 1000, 4000, 3000

local called, due = unpack(redis.call('HMGET', SWEEP, 'called', 'due'))
-- The clock can go back, as in a failover.
due = math.min(tonumber(due) or now, now + RESPITE)
-- While Redis was away nobody could renew a lease, so the living first get time to speak up.
if called and now - called > OUTAGE then
  due = now + RESPITE
  for _, id in ipairs(redis.call('SMEMBERS', RUNNING)) do pardon(id) end
end
redis.call('HSET', SWEEP, 'called', now, 'due', now < due and due or now + INTERVAL)
if now < due then return {} end

-- The job's record is gone, as when Redis evicts keys.
local function write_off(id)
  for _, set in ipairs({RUNNING, FED}) do redis.call('SREM', set, id) end
  for _, sorted in ipairs({QUEUED, BACKLOG}) do redis.call('ZREM', sorted, id) end
  release('queue', id)
  remove(JOB .. id)
  redis.call('HINCRBY', METRICS, 'vanished', 1)
end

local function reissue(id)
  redis.call('HINCRBY', METRICS, 'reissued', 1)
  dispatch(id, 'LPUSH')
end

local function check_workers()
  redis.call('ZREMRANGEBYSCORE', WORKERS, '-inf', now)
  local recovered = {}
  for _, id in ipairs(redis.call('SMEMBERS', RUNNING)) do
    local worker, started, timeout =
      unpack(redis.call('HMGET', JOB .. id, 'worker', 'started_at', 'timeout'))
    if not worker then
      write_off(id)
    elseif not redis.call('ZSCORE', WORKERS, worker) then
      table.insert(recovered, id)
      take_back(id)
    elseif now > started + timeout * 1000 then
      fail(id, 'deadline_exceeded',
        'The job ran past its limit of ' .. tonumber(timeout) .. ' s (QUIETFRAME_JOB_TIMEOUT).')
    end
  end
  return recovered
end

-- A ticket is in RQ_TAKEN for milliseconds. One that two sweeps see there has lost its worker.
local function check_taken_tickets()
  local strays = {}
  for _, ticket in ipairs(redis.call('LRANGE', RQ_TAKEN, 0, STEP - 1)) do
    if redis.call('SISMEMBER', STRAYS, ticket) == 0 then
      table.insert(strays, ticket)
    else
      redis.call('LREM', RQ_TAKEN, 0, ticket)
      redis.call('EXPIRE', RQ_JOB .. ticket, 60)
      local id = job_of(ticket)
      if redis.call('HGET', JOB .. id, 'status') == 'queued' then reissue(id) end
    end
  end
  redis.call('DEL', STRAYS)
  for _, ticket in ipairs(strays) do redis.call('SADD', STRAYS, ticket) end
end

-- Counting finds a loss cheaply. An outdated ticket can hide one only until a worker takes it.
local function check_waiting_jobs()
  local tickets = redis.call('LLEN', RQ_QUEUE) + redis.call('LLEN', RQ_TAKEN)
  if tickets >= redis.call('ZCARD', QUEUED) + redis.call('SCARD', FED) then return end
  local ticketed, left = {}, 5 * STEP
  for _, list in ipairs({RQ_QUEUE, RQ_TAKEN}) do
    for _, ticket in ipairs(redis.call('LRANGE', list, 0, -1)) do ticketed[job_of(ticket)] = true end
  end
  -- Each goes to the front, so the newest goes first.
  for _, ids in ipairs({redis.call('ZRANGE', QUEUED, 0, -1, 'REV'), redis.call('SMEMBERS', FED)}) do
    for _, id in ipairs(ids) do
      if left > 0 and not ticketed[id] then
        left = left - 1
        if redis.call('HGET', JOB .. id, 'status') == 'queued' then reissue(id) else write_off(id) end
      end
    end
  end
end

local recovered = check_workers()
check_taken_tickets()
check_waiting_jobs()
feed()
return recovered
