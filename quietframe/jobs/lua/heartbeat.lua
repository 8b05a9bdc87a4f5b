-- Renews a worker's lease. ARGV: worker, lease in milliseconds.
redis.call('ZADD', WORKERS, now + ARGV[2], ARGV[1])
