-- Starts to remove what was added to a batch, unless it was sealed. ARGV: id.
if redis.call('ZSCORE', UNSEALED, ARGV[1]) then walks.discard(ARGV[1], 0) end
