-- Refuses an upload that has yet to be read, if it would be refused afterwards.
-- ARGV: job or batch, its bytes, the limits as JSON, its idempotency digest or nothing.
if redis.call('EXISTS', IDEMPOTENCY .. ARGV[4]) == 1 then return {'accepted'} end
local check = ARGV[1] == 'batch' and refuse_batch or refuse_frame
return check(cjson.decode(ARGV[3]), tonumber(ARGV[2])) or {'accepted'}
