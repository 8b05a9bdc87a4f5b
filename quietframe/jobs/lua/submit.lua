-- Accepts a single job. ARGV: id, its fields as JSON. Returns the record.
local id = ARGV[1]
if create_job(id, cjson.decode(ARGV[2])) then
  set_status(id, 'queued')
  dispatch(id, 'RPUSH')
end
return redis.call('HGETALL', JOB .. id)
