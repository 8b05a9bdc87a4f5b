-- Accepts a single job. ARGV: id, its fields as JSON, its input's bytes, the limits as JSON.
local id, fields = ARGV[1], cjson.decode(ARGV[2])
local answer = repeated(JOB, id, fields) or refuse_frame(cjson.decode(ARGV[4]), tonumber(ARGV[3]))
if answer then return answer end

charge('queue', id, create_job(id, fields))
set_status(id, 'queued')
dispatch(id, 'RPUSH')
return {'accepted', redis.call('HGETALL', JOB .. id)}
