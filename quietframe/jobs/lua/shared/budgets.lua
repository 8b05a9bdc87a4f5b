-- The clock, and the ledgers of what Redis holds.
--
--   queue    inputs of unfinished single jobs      results  ended single jobs, until they expire
--   batches  everything of every batch             images, records  of delivered jobs; evictable
--   fusion   cameras' averages                     pictures  cameras' latest frames

-- Redis's clock, in milliseconds, is the only one that all machines share.
local clock = redis.call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)

local function charge(budget, id, bytes)
  redis.call('HINCRBY', BUDGET .. budget, id, bytes)
  redis.call('HINCRBY', BUDGET .. budget, 'total', bytes)
end

local function release(budget, id)
  local bytes = redis.call('HGET', BUDGET .. budget, id)
  if bytes then
    redis.call('HINCRBY', BUDGET .. budget, 'total', 0 - bytes)
    redis.call('HDEL', BUDGET .. budget, id)
  end
  redis.call('ZREM', BUDGET .. budget .. EXPIRY, id)
end

local function release_at(budget, id, at)
  redis.call('ZADD', BUDGET .. budget .. EXPIRY, at, id)
end

-- Redis expires keys without telling a script, so the ledger catches up when it is read.
local function used(budget)
  local expiry = BUDGET .. budget .. EXPIRY
  for _, id in ipairs(redis.call('ZRANGEBYSCORE', expiry, '-inf', now, 'LIMIT', 0, 5 * STEP)) do
    release(budget, id)
  end
  return tonumber(redis.call('HGET', BUDGET .. budget, 'total')) or 0
end

-- What a job's record, files and events take.
local function weigh(id)
  local key = JOB .. id
  local bytes = RECORD_BYTES + redis.call('HSTRLEN', key, 'result')
    + 100 * redis.call('LLEN', key .. EVENTS)
  for _, part in ipairs({INPUTS, OUTPUTS}) do
    for _, name in ipairs(redis.call('HKEYS', key .. part)) do
      bytes = bytes + redis.call('HSTRLEN', key .. part, name)
    end
  end
  return bytes
end

-- A Redis at its maxmemory refuses RQ's commands too, and could never drain. So batches are turned
-- away first, then single frames, and the rest is left for the results of accepted jobs.
local BATCH_SHARE, FRAME_SHARE, RESULT_SHARE = 0.7, 0.8, 0.95

-- The bytes that are free under a share of maxmemory, and that share in bytes.
local function room(share)
  local info = redis.call('INFO', 'memory')
  local function field(name)
    return tonumber(string.match(info, '\n' .. name .. ':(%d+)')) or 0
  end
  local limit = field('maxmemory') * share
  if limit == 0 then return math.huge, math.huge end
  return limit - field('used_memory') + field('mem_not_counted_for_evict'), limit
end

local function refuse(reason, seconds)
  redis.call('UNLINK', STAGED)
  redis.call('HINCRBY', METRICS, 'refusals:' .. reason, 1)
  return {'refused', reason, seconds}
end

-- Nothing when `bytes` more fit; else the refusal, with the seconds until a retry is worth while.
local function refuse_frame(limits, bytes)
  if redis.call('ZCARD', QUEUED) >= limits.max_queue then return refuse('queue_jobs', 1) end
  if used('queue') + bytes > limits.max_queue_bytes then return refuse('queue_bytes', 1) end
  if used('results') >= limits.max_result_bytes then
    local soonest = redis.call('ZRANGE', BUDGET .. 'results' .. EXPIRY, 0, 0, 'WITHSCORES')[2]
    return refuse('results', math.max(1, math.min(60, math.ceil(((soonest or now) - now) / 1000))))
  end
  if room(FRAME_SHARE) < bytes then return refuse('memory', 5) end
end

local function refuse_batch(limits, bytes)
  local free, most = room(BATCH_SHARE)
  if bytes > most and free > 0 then return refuse('never_fits', 0) end
  if used('batches') + bytes > limits.max_batch_bytes then return refuse('batches', 30) end
  if free < bytes then return refuse('memory', 30) end
end

