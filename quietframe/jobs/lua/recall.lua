-- Finds a job's place among its camera's frames. ARGV: id, the frame's digest.
-- Returns its standing, the state's revision, the state, and whether the average is recent.
local frame = frame_of(ARGV[1])
if not frame.camera or not has_place(frame) then return {'unkept', '', '', 0} end
local revision, state, at =
  unpack(redis.call('HMGET', CAMERA .. frame.camera, 'revision', 'state', 'state_at'))
local gap = frame.created_at - (tonumber(at) or 0)
local standing = seen_before(frame.camera, ARGV[2]) and 'repeated' or gap < 0 and 'late' or 'next'
local recent = standing == 'next' and gap <= frame.fusion_ttl * 1000
return {standing, revision or '', state or '', recent and 1 or 0}
