-- Adds to a running job's events. ARGV: id, attempt, how many it has sent before, the events.
-- Returns 0 when the job has been taken from this attempt.
local id, before = ARGV[1], tonumber(ARGV[3])
if not held_by(id, ARGV[2]) then return 0 end
if #ARGV == 3 then return 1 end

-- A report whose answer was lost comes again.
local known = math.max(0, redis.call('HGET', JOB .. id, 'reported') - before)
for index = 4 + known, #ARGV do redis.call('RPUSH', JOB .. id .. EVENTS, ARGV[index]) end
redis.call('HSET', JOB .. id, 'reported', before + #ARGV - 3)
publish(id .. EVENTS)
return 1
