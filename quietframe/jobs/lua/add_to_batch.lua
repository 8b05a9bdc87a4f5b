-- Adds a job to a batch that is open. ARGV: id, its fields as JSON.
local id, fields = ARGV[1], cjson.decode(ARGV[2])
if repeated(JOB, id, fields) then return {'accepted'} end
local lapse = redis.call('ZSCORE', BUDGET .. 'batches' .. EXPIRY, fields.batch)
if not lapse then return refuse('interrupted', 2) end
if room(FRAME_SHARE) < 0 then return refuse('memory', 30) end

local members = BATCH .. fields.batch .. MEMBERS
create_job(id, fields)
redis.call('RPUSH', members, id)
for _, key in ipairs({JOB .. id, JOB .. id .. INPUTS, members}) do
  redis.call('PEXPIREAT', key, tonumber(lapse))
end
return {'accepted'}
