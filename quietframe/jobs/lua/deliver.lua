-- Notes that a job's answer went straight to its sender. ARGV: id, the bytes to keep of such jobs.
-- Nobody was promised it, so it leaves the results' budget, and the oldest of its kind make way.
local id, limit = ARGV[1], tonumber(ARGV[2])
if redis.call('HEXISTS', BUDGET .. 'results', id) == 0 then return end
local bytes, at = unpack(redis.call('HMGET', JOB .. id, 'bytes', 'expires_at'))
if not at then return end
local image = redis.call('HSTRLEN', JOB .. id .. OUTPUTS, 'image')
release('results', id)

local function keep(budget, size, evict)
  -- What one script leaves over the limit, the next ones take.
  for _ = 1, 5 * STEP do
    local oldest = used(budget) + size > limit
      and redis.call('ZRANGE', BUDGET .. budget .. EXPIRY, 0, 0)[1]
    if not oldest then break end
    release(budget, oldest)
    evict(oldest)
  end
  charge(budget, id, size)
  release_at(budget, id, at)
end

if image > 0 then
  keep('images', image, function(old)
    if redis.call('HDEL', JOB .. old .. OUTPUTS, 'image') == 1 then
      redis.call('HSET', JOB .. old, 'evicted', 1)
    end
  end)
end
keep('records', bytes - image, function(old)
  release('images', old)
  remove(JOB .. old)
end)
