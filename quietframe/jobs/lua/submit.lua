-- Accepts a single job. ARGV: id, its fields as JSON, its input's bytes, the limits as JSON.
local id, fields = ARGV[1], cjson.decode(ARGV[2])
local answer = repeated(JOB, id, fields) or refuse_frame(cjson.decode(ARGV[4]), tonumber(ARGV[3]))
if answer then return answer end

create(JOB .. id, id, fields)
if redis.call('EXISTS', STAGED) == 1 then redis.call('RENAME', STAGED, JOB .. id .. INPUTS) end
charge('queue', id, fields.bytes)
if fields.camera then hear(fields.camera) end
set_status(id, 'queued')
dispatch(id, 'RPUSH')
return {'accepted', redis.call('HGETALL', JOB .. id)}
