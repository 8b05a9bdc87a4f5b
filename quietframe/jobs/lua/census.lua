-- Returns, as JSON, what all services and workers on this Redis have in hand.
local cameras = count_cameras()
local census = {
  cameras = cameras,
  degraded_cameras = redis.call('SCARD', DEGRADED),
  silent_cameras = redis.call('ZCOUNT', CAMERAS_DUE, '-inf', now),
  workers = redis.call('ZCOUNT', WORKERS, now, '+inf'),
  running = redis.call('SCARD', RUNNING),
  webhooks = redis.call('ZCARD', HOOKS),
  full = room(FRAME_SHARE) < 0,
  queued = {},
  oldest_wait_seconds = {},
  stored_bytes = {queue = used('queue'), results = used('results'), batches = used('batches'),
    delivered = used('images') + used('records'), fusion = used('fusion'),
    pictures = used('pictures')},
}
for queue, key in pairs({live = QUEUED, batch = BACKLOG}) do
  local oldest = redis.call('ZRANGE', key, 0, 0, 'WITHSCORES')[2]
  census.queued[queue] = redis.call('ZCARD', key)
  census.oldest_wait_seconds[queue] = oldest and (now - oldest) / 1000 or 0
end
return cjson.encode(census)
