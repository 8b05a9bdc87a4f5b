-- Stops what is unfinished. ARGV: job or batch, id.
if ARGV[1] == 'batch' then cancel_batch(ARGV[2]) else cancel_job(ARGV[2]) end
feed()
