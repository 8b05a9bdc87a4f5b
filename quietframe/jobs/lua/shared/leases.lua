-- Jobs whose worker has let go of them.

local MAX_LOSSES = 3
-- A job can itself be what takes Redis away, by filling the machine. So doubt has an end.
local MAX_DOUBTFUL_ATTEMPTS = 10

-- If the current attempt is lost, that will not count against the job.
local function pardon(id, certain)
  local attempt, pardoned = unpack(redis.call('HMGET', JOB .. id, 'attempt', 'pardoned'))
  if attempt and attempt ~= pardoned and (certain or tonumber(attempt) < MAX_DOUBTFUL_ATTEMPTS) then
    redis.call('HSET', JOB .. id, 'pardoned', attempt)
    redis.call('HINCRBY', JOB .. id, 'pardons', 1)
  end
end

local function take_back(id)
  local attempt, pardoned, pardons, batch =
    unpack(redis.call('HMGET', JOB .. id, 'attempt', 'pardoned', 'pardons', 'batch'))
  if attempt ~= pardoned then redis.call('HINCRBY', METRICS, 'recovered', 1) end
  if attempt - (pardons or 0) >= MAX_LOSSES then
    return fail(id, 'worker_lost',
      'A worker died on each of ' .. MAX_LOSSES .. ' attempts at this image. It may lack memory.')
  end
  set_status(id, 'queued')
  if batch then redis.call('SADD', FED, id) end
  dispatch(id, 'LPUSH')
end

local function jobs_of(worker)
  local held = {}
  for _, id in ipairs(redis.call('SMEMBERS', RUNNING)) do
    if redis.call('HGET', JOB .. id, 'worker') == worker then table.insert(held, id) end
  end
  return held
end

