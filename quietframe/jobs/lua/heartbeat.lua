-- Renews a worker's lease. ARGV: worker, lease in milliseconds, 1 if it has been asked to stop.
redis.call('ZADD', WORKERS, now + ARGV[2], ARGV[1])
if ARGV[3] == '1' then
  for _, id in ipairs(jobs_of(ARGV[1])) do pardon(id, true) end
end
