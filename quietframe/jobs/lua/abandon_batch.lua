-- Removes what was added to a batch, unless it was sealed. ARGV: id.
if redis.call('EXISTS', BATCH .. ARGV[1]) == 0 then remove_batch(ARGV[1]) end
