-- When each camera will count as silent, by its own pace.

local LEAST_GAPS, MISSED_FRAMES, LEAST_SILENCE = 4, 3, 60000

local function due_after(at, interval)
  return math.floor(at + math.max(LEAST_SILENCE, MISSED_FRAMES * interval))
end

-- A reading's time, in milliseconds from an arbitrary day. Years begin in March, to end in the leap day.
local function time_of(reading)
  local year, month, day, hour, minute, second =
    string.match(reading, '"at": "(%d+)-(%d+)-(%d+)T(%d+):(%d+):([%d.]+)')
  if not year then return end
  year, month = year - (tonumber(month) < 3 and 1 or 0), (month + 9) % 12
  local days = math.floor(year * 365.25) + math.floor((153 * month + 2) / 5) + day
  return (((days * 24 + hour) * 60 + minute) * 60 + second) * 1000
end

-- Nine gaps in ten are no longer. That allows for bursts, and takes no outage for a habit.
local function usual_interval(camera)
  local times, gaps = {}, {}
  for _, reading in ipairs(redis.call('LRANGE', READINGS .. camera, 0, -1)) do
    times[#times + 1] = time_of(reading)
  end
  table.sort(times)
  for index = 2, #times do gaps[index - 1] = times[index] - times[index - 1] end
  table.sort(gaps)
  return #gaps >= LEAST_GAPS and math.floor(gaps[math.floor(0.9 * #gaps)] + 0.5)
end

local function judge_pace(camera)
  local seen, heard = unpack(redis.call('HMGET', CAMERA .. camera, 'last_seen', 'last_heard'))
  local interval = seen and usual_interval(camera)
  if not interval then return redis.call('ZADD', CAMERAS_DUE, '+inf', camera) end
  redis.call('HSET', CAMERA .. camera, 'interval', interval)
  redis.call('ZADD', CAMERAS_DUE, due_after(math.max(seen, heard or 0), interval), camera)
end

-- A frame shows life as it arrives, however long it then waits, and even if it fails.
local function hear(camera)
  local seen, interval = unpack(redis.call('HMGET', CAMERA .. camera, 'last_seen', 'interval'))
  if seen then redis.call('HSET', CAMERA .. camera, 'last_heard', now) end
  if interval then redis.call('ZADD', CAMERAS_DUE, due_after(now, interval), camera) end
end

