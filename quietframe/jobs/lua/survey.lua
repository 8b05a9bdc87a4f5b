-- Returns what this server says of itself, then 1 or 0 for each command in ARGV: may this user run it?
-- It stands alone and has no flags, so that it runs even where no other script can.
local info = {}
for _, section in ipairs({'server', 'cluster', 'memory', 'persistence'}) do
  local text = redis.pcall('INFO', section)
  if type(text) == 'string' then table.insert(info, text) end
end
local answer = {table.concat(info)}
for _, command in ipairs(ARGV) do
  local known, allowed = pcall(function() return redis.acl_check_cmd(unpack(cjson.decode(command))) end)
  table.insert(answer, known and allowed and 1 or 0)
end
return answer
