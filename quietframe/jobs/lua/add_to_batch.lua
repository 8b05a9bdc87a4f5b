-- Adds a job to a batch that is not yet sealed. ARGV: id, its fields as JSON.
-- Until the seal everything expires, so a service that dies midway leaves nothing behind.
local UNSEALED_SECONDS = 3600
local id, fields = ARGV[1], cjson.decode(ARGV[2])
if create_job(id, fields) then
  local members = BATCH .. fields.batch .. MEMBERS
  redis.call('RPUSH', members, id)
  for _, key in ipairs({JOB .. id, JOB .. id .. INPUTS, members}) do
    redis.call('EXPIRE', key, UNSEALED_SECONDS)
  end
end
