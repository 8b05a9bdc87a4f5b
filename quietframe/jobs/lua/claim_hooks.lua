-- Lends out webhooks that are due. ARGV: how many, the loan in milliseconds. Returns their records.
-- One whose service dies is due again when the loan ends.
local hooks = {}
for _, id in ipairs(redis.call('ZRANGEBYSCORE', HOOKS, '-inf', now, 'LIMIT', 0, ARGV[1])) do
  redis.call('ZADD', HOOKS, now + ARGV[2], id)
  redis.call('HINCRBY', HOOK .. id, 'tries', 1)
  table.insert(hooks, redis.call('HGETALL', HOOK .. id))
end
return hooks
