-- All that touches RQ's keys. They are private to RQ, which is why its version is pinned.
--
-- The job's record is the truth. An RQ job is only a ticket that says "look at this record", so a
-- repeated or outdated ticket does no harm, and a lost one is replaced.

local RQ_QUEUE = 'rq:queue:' .. QUEUE
local RQ_TAKEN = RQ_QUEUE .. ':intermediate'
local RQ_JOB = 'rq:job:'

-- A single frame waits behind at most this many batch jobs that have yet to start.
local BATCH_WINDOW = 2

local function dispatch(id, push)
  local ticket = id .. '-' .. redis.call('HINCRBY', JOB .. id, 'tickets', 1)
  redis.call('HSET', RQ_JOB .. ticket,
    'data', '["quietframe_worker.tasks.run", null, ["' .. id .. '"], {}]',
    'origin', QUEUE, 'description', id, 'status', 'queued',
    'timeout', -1, 'result_ttl', 0, 'failure_ttl', 60)
  redis.call('SADD', 'rq:queues', RQ_QUEUE)
  redis.call(push, RQ_QUEUE, ticket)
end

local function job_of(ticket)
  return string.match(ticket, '^%x*')
end

local function withdraw(ticket)
  if redis.call('LREM', RQ_QUEUE, 1, ticket) == 1 then redis.call('UNLINK', RQ_JOB .. ticket) end
end

-- Tops up the queue from the unfinished batches, which take turns.
local function feed()
  for _ = 1, 2 * STEP do
    local batch = redis.call('SCARD', FED) < BATCH_WINDOW and redis.call('LPOP', FEEDING)
    if not batch then return end
    local position = redis.call('HINCRBY', BATCH .. batch, 'fed', 1) - 1
    local id = redis.call('LINDEX', BATCH .. batch .. MEMBERS, position)
    if id then
      redis.call('RPUSH', FEEDING, batch)
      local status, refusal = unpack(redis.call('HMGET', JOB .. id, 'status', 'error'))
      if status == 'queued' and not refusal then
        redis.call('SADD', FED, id)
        dispatch(id, 'RPUSH')
      end
    end
  end
end

