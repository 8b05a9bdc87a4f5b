-- Returns live workers, queued jobs, running jobs and the oldest wait in milliseconds.
local oldest = redis.call('ZRANGE', QUEUED, 0, 0, 'WITHSCORES')[2]
return {
  redis.call('ZCOUNT', WORKERS, now, '+inf'),
  redis.call('ZCARD', QUEUED),
  redis.call('SCARD', RUNNING),
  oldest and now - oldest or 0,
}
