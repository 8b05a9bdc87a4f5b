-- Takes the next step of a batch's walk. ARGV: its id. Returns 0 when there was none to take.
local mark = redis.call('HGET', WALKS, ARGV[1])
if not mark then return 0 end
local task, from, at = unpack(cjson.decode(mark))
walks[task](ARGV[1], from, at)
feed()
return 1
