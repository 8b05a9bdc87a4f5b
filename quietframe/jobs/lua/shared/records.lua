-- The life of a job, and of its batch.
--
--   queued ──start──▶ running ──finish──▶ done | failed        either ──cancel──▶ cancelled
--      ▲──────sweep──────┘   when its worker has died

-- A message is only a hint to look again, so a failure to send one must not break off a script.
local function publish(name)
  redis.pcall('PUBLISH', CHANGED, name)
end

-- Every change of status goes through here, which keeps the indexes and a batch's counts true.
local function set_status(id, status)
  local old, batch, created = unpack(redis.call('HMGET', JOB .. id, 'status', 'batch', 'created_at'))
  local waiting = batch and BACKLOG or QUEUED
  redis.call('HSET', JOB .. id, 'status', status)
  if status == 'queued' then
    redis.call('ZADD', waiting, created, id)
  else
    redis.call('ZREM', waiting, id)
    redis.call('SREM', FED, id)
  end
  redis.call(status == 'running' and 'SADD' or 'SREM', RUNNING, id)
  if batch then
    redis.call('HINCRBY', BATCH .. batch, 'count:' .. old, -1)
    redis.call('HINCRBY', BATCH .. batch, 'count:' .. status, 1)
  end
end

local function parts(key)
  return {key, key .. INPUTS, key .. OUTPUTS, key .. EVENTS, key .. MEMBERS}
end

local function expire(key, at)
  if redis.call('EXISTS', key) == 0 then return end
  redis.call('HSET', key, 'expires_at', at)
  local idempotency = redis.call('HGET', key, 'idempotency')
  if idempotency then redis.call('PEXPIREAT', IDEMPOTENCY .. idempotency, at) end
  for _, part in ipairs(parts(key)) do redis.call('PEXPIREAT', part, at) end
end

local function remove(key)
  local id, idempotency = unpack(redis.call('HMGET', key, 'id', 'idempotency'))
  if idempotency and redis.call('GET', IDEMPOTENCY .. idempotency) == id then
    redis.call('DEL', IDEMPOTENCY .. idempotency)
  end
  redis.call('UNLINK', unpack(parts(key)))
end

-- A webhook gets a copy of the record, since its retries may outlast the original.
local function announce(key, id, budget)
  publish(id)
  if redis.call('HEXISTS', key, 'webhook') == 0 then return end
  redis.call('COPY', key, HOOK .. id)
  redis.call('PERSIST', HOOK .. id)
  redis.call('HSET', HOOK .. id, 'budget', budget)
  redis.call('ZADD', HOOKS, now, id)
  charge(budget, HOOK .. id, RECORD_BYTES)
end

local function drop_hook(id)
  local budget = redis.call('HGET', HOOK .. id, 'budget')
  if budget then release(budget, HOOK .. id) end
  redis.call('UNLINK', HOOK .. id)
  redis.call('ZREM', HOOKS, id)
end

-- Visits STEP of a batch's jobs, and notes in WALKS where any service may go on. Returns whether
-- these were the last. A batch has one walk at a time, and a visit may begin the next.
local function walk(id, task, from, visit, at)
  local members, mark = BATCH .. id .. MEMBERS, cjson.encode({task, from + STEP, at})
  local last = from + STEP >= redis.call('LLEN', members)
  redis.call('HSET', WALKS, id, mark)
  for _, job in ipairs(redis.call('LRANGE', members, from, from + STEP - 1)) do visit(job) end
  if last and redis.call('HGET', WALKS, id) == mark then redis.call('HDEL', WALKS, id) end
  return last
end

-- The list of jobs has to outlast the walk.
local function expire_batch(id, from, at)
  local members = BATCH .. id .. MEMBERS
  redis.call('PERSIST', members)
  if walk(id, 'expire', from, function(job) expire(JOB .. job, at) end, at) then
    redis.call('PEXPIREAT', members, at)
  end
end

local function end_batch_if_complete(id)
  local key = BATCH .. id
  local queued, running, ttl, status, erased =
    unpack(redis.call('HMGET', key, 'count:queued', 'count:running', 'ttl', 'status', 'erased'))
  if erased or not ttl or (tonumber(queued) or 0) + (tonumber(running) or 0) > 0 then return end
  local at = now + ttl * 1000
  redis.call('HSET', key, 'status', status == 'cancelled' and status or 'done', 'finished_at', now)
  expire(key, at)
  expire_batch(id, 0, at)
  release_at('batches', id, at)
  redis.call('LREM', FEEDING, 0, id)
  announce(key, id, 'batches')
end

-- `field` is result or error, and `value` its JSON. A cancelled job has neither.
local function end_job(id, status, field, value)
  local key = JOB .. id
  set_status(id, status)
  redis.call('HSET', key, 'finished_at', now)
  if field then redis.call('HSET', key, field, value) end
  redis.call('UNLINK', key .. INPUTS)
  redis.call('HINCRBY', METRICS, 'jobs:' .. status, 1)
  local batch, ttl, before = unpack(redis.call('HMGET', key, 'batch', 'ttl', 'bytes'))
  local bytes = weigh(id)
  redis.call('HSET', key, 'bytes', bytes)
  if batch then
    charge('batches', batch, bytes - before)
    end_batch_if_complete(batch)
  else
    release('queue', id)
    charge('results', id, bytes)
    release_at('results', id, now + ttl * 1000)
    expire(key, now + ttl * 1000)
  end
  announce(key, id, 'results')
end

local function fail(id, code, detail)
  end_job(id, 'failed', 'error', cjson.encode({code = code, detail = detail}))
end

-- A running job's worker learns of this at its next report. Call feed afterwards.
local function cancel_job(id)
  local status, tickets = unpack(redis.call('HMGET', JOB .. id, 'status', 'tickets'))
  if status ~= 'queued' and status ~= 'running' then return end
  if tickets then withdraw(id .. '-' .. tickets) end
  end_job(id, 'cancelled')
end

local function held_by(id, attempt)
  local current = redis.call('HMGET', JOB .. id, 'status', 'attempt')
  return current[1] == 'running' and current[2] == attempt
end

local function create(key, id, fields)
  local flat = {'v', FORMAT_VERSION, 'id', id, 'status', 'queued', 'created_at', now}
  for name, value in pairs(fields) do
    table.insert(flat, name)
    table.insert(flat, value)
  end
  redis.call('HSET', key, unpack(flat))
  if fields.idempotency then redis.call('SET', IDEMPOTENCY .. fields.idempotency, id) end
end

-- The answer to a request that has been seen before: a resent command, or a known Idempotency-Key.
local function repeated(prefix, id, fields)
  local verdict = 'accepted'
  if redis.call('EXISTS', prefix .. id) == 0 then
    id = fields.idempotency and redis.call('GET', IDEMPOTENCY .. fields.idempotency)
    if not id then return end
    if redis.call('HGET', prefix .. id, 'fingerprint') ~= fields.fingerprint then
      return refuse('key_reused', 0)
    end
    -- The retry wants an image that is no longer kept, so it has to be made again.
    if redis.call('HEXISTS', prefix .. id, 'evicted') == 1 then return end
    verdict = 'replayed'
  end
  redis.call('UNLINK', STAGED)
  return {verdict, redis.call('HGETALL', prefix .. id)}
end

