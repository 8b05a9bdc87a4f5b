-- Records a try. ARGV: id, its outcome, milliseconds until the next if that is "retried".
local id, outcome = ARGV[1], ARGV[2]
redis.call('HINCRBY', METRICS, 'webhooks:' .. outcome, 1)
if outcome == 'retried' then redis.call('ZADD', HOOKS, 'XX', now + ARGV[3], id) else drop_hook(id) end
