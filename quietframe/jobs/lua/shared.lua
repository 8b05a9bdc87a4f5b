-- Runs before every script.
--
--   queued ──start──▶ running ──finish──▶ done | failed
--      ▲────heartbeat────┘   when its worker has died
--
-- The job's record is the truth. An RQ job is only a ticket that says "look at this record", so a
-- repeated or outdated ticket does no harm.

local RQ_QUEUE = 'rq:queue:' .. QUEUE
local RQ_TAKEN = RQ_QUEUE .. ':intermediate'

-- A single frame waits behind at most this many batch jobs that have yet to start.
local BATCH_WINDOW = 2

-- Redis's clock, in milliseconds, is the only one that all machines share.
local clock = redis.call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)

local function dispatch(id, push)
  local ticket = id .. '-' .. redis.call('HINCRBY', JOB .. id, 'tickets', 1)
  redis.call('HSET', 'rq:job:' .. ticket,
    'data', '["quietframe_worker.tasks.run", null, ["' .. id .. '"], {}]',
    'origin', QUEUE, 'description', id, 'status', 'queued',
    'timeout', -1, 'result_ttl', 0, 'failure_ttl', 60)
  redis.call('SADD', 'rq:queues', RQ_QUEUE)
  redis.call(push, RQ_QUEUE, ticket)
end

-- Tops up the queue from the unfinished batches, which take turns.
local function feed()
  while redis.call('SCARD', FED) < BATCH_WINDOW do
    local batch = redis.call('LPOP', FEEDING)
    if not batch then return end
    local position = redis.call('HINCRBY', BATCH .. batch, 'fed', 1) - 1
    local id = redis.call('LINDEX', BATCH .. batch .. MEMBERS, position)
    if id then
      redis.call('RPUSH', FEEDING, batch)
      if redis.call('HGET', JOB .. id, 'status') == 'queued' then
        redis.call('SADD', FED, id)
        dispatch(id, 'RPUSH')
      end
    end
  end
end

-- Every change of status goes through here, which keeps the indexes and a batch's counts true.
local function set_status(id, status)
  local old, batch, created = unpack(redis.call('HMGET', JOB .. id, 'status', 'batch', 'created_at'))
  redis.call('HSET', JOB .. id, 'status', status)
  if status == 'queued' then
    redis.call('ZADD', QUEUED, created, id)
  else
    redis.call('ZREM', QUEUED, id)
    redis.call('SREM', FED, id)
  end
  redis.call(status == 'running' and 'SADD' or 'SREM', RUNNING, id)
  if batch then
    redis.call('HINCRBY', BATCH .. batch, 'count:' .. old, -1)
    redis.call('HINCRBY', BATCH .. batch, 'count:' .. status, 1)
  end
end

local function expire(key, at, part)
  redis.call('HSET', key, 'expires_at', at)
  redis.call('PEXPIREAT', key, at)
  redis.call('PEXPIREAT', key .. part, at)
end

local function end_batch_if_complete(id)
  local key = BATCH .. id
  local queued, running, ttl = unpack(redis.call('HMGET', key, 'count:queued', 'count:running', 'ttl'))
  if (tonumber(queued) or 0) + (tonumber(running) or 0) > 0 then return end
  local at = now + ttl * 1000
  for _, job in ipairs(redis.call('LRANGE', key .. MEMBERS, 0, -1)) do
    expire(JOB .. job, at, OUTPUTS)
  end
  redis.call('HSET', key, 'status', 'done', 'finished_at', now)
  expire(key, at, MEMBERS)
  redis.call('LREM', FEEDING, 0, id)
  redis.call('PUBLISH', ENDED, id)
end

-- `field` is result or error, and `value` its JSON.
local function end_job(id, status, field, value)
  local key = JOB .. id
  set_status(id, status)
  redis.call('HSET', key, 'finished_at', now, field, value)
  redis.call('UNLINK', key .. INPUTS)
  redis.call('HINCRBY', METRICS, 'jobs:' .. status, 1)
  local batch, ttl = unpack(redis.call('HMGET', key, 'batch', 'ttl'))
  if batch then
    end_batch_if_complete(batch)
  else
    expire(key, now + ttl * 1000, OUTPUTS)
  end
  redis.call('PUBLISH', ENDED, id)
end

-- Writes a new job and gives it the staged bytes. False when a resent command finds it there.
local function create_job(id, fields)
  if redis.call('EXISTS', JOB .. id) == 1 then
    redis.call('UNLINK', STAGED)
    return false
  end
  redis.call('HSET', JOB .. id, 'v', FORMAT_VERSION, 'id', id, 'status', 'queued', 'created_at', now)
  for name, value in pairs(fields) do redis.call('HSET', JOB .. id, name, value) end
  if redis.call('EXISTS', STAGED) == 1 then redis.call('RENAME', STAGED, JOB .. id .. INPUTS) end
  return true
end

