-- Removes all that is kept of a camera. ARGV: its id.
forget_camera(ARGV[1])
