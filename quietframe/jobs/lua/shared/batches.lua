-- Work on all of a batch's jobs. Each function takes one step of a walk, from the job at `from`.

local function end_if_refused(id)
  local status, refusal = unpack(redis.call('HMGET', JOB .. id, 'status', 'error'))
  if status == 'queued' and refusal then end_job(id, 'failed', 'error', refusal) end
  return status == 'queued' and not refusal
end

local walks = {expire = expire_batch}

function walks.enrol(id, from)
  walk(id, 'enrol', from, function(job)
    if end_if_refused(job) then
      redis.call('ZADD', BACKLOG, redis.call('HGET', JOB .. job, 'created_at'), job)
    end
  end)
end

function walks.cancel(id, from)
  walk(id, 'cancel', from, function(job)
    end_if_refused(job)
    cancel_job(job)
  end)
end

local function remove_batch(id, task, from, stop)
  local done = walk(id, task, from, function(job)
    if stop then stop(job) end
    remove(JOB .. job)
  end)
  if not done then return end
  remove(BATCH .. id)
  release('batches', id)
  publish(id)
end

function walks.erase(id, from)
  remove_batch(id, 'erase', from, cancel_job)
end

-- For a batch that was never sealed, whose jobs are in no index.
function walks.discard(id, from)
  redis.call('ZREM', UNSEALED, id)
  remove_batch(id, 'discard', from)
end

-- Returns whether the batch was still going.
local function halt_batch(id)
  local status = redis.call('HGET', BATCH .. id, 'status')
  if status ~= 'queued' and status ~= 'running' then return false end
  redis.call('HSET', BATCH .. id, 'status', 'cancelled')
  redis.call('LREM', FEEDING, 0, id)
  return true
end

