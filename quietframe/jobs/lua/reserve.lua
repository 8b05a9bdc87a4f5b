-- Makes room for the average of a job's camera. ARGV: id, its bytes. Returns 0 when there is none.
local frame, bytes = frame_of(ARGV[1]), tonumber(ARGV[2])
if not frame.camera then return 0 end
local total = used('fusion')
local growth = math.max(0, bytes - reserved(frame.camera))
-- Fusion gives way before any frame is refused. A new average briefly stands beside the old.
if total + growth > frame.max_fusion_bytes or room(BATCH_SHARE) < bytes then return 0 end
charge('fusion', frame.camera, growth)
release_at('fusion', frame.camera, now + frame.fusion_ttl * 1000)
return 1
