-- Queues again whatever is recorded as running in a worker that has nothing in hand. ARGV: worker.
-- An answer that was lost leaves such a job, and so does a failover that lost the job's end.
local held = jobs_of(ARGV[1])
for _, id in ipairs(held) do
  pardon(id)
  take_back(id)
end
return held
