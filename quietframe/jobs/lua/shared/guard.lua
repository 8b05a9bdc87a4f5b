-- Redis undoes nothing, so a script must not begin what its user may not finish.
-- Permissions can change at any moment, as in a failover to a replica with other users.
for _, command in ipairs(NEEDED) do
  if not redis.acl_check_cmd(unpack(command)) then
    -- The next job would take this one's files for its own.
    for _, erase in ipairs({'UNLINK', 'DEL'}) do redis.pcall(erase, STAGED) end
    return redis.error_reply('NOPERM this user may not run ' .. command[1] .. ' in a script')
  end
end

