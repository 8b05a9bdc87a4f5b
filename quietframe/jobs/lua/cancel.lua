-- Stops what is unfinished; for a batch, that begins a walk. ARGV: job or batch, id.
local id = ARGV[2]
if ARGV[1] == 'job' then cancel_job(id) elseif halt_batch(id) then walks.cancel(id, 0) end
feed()
