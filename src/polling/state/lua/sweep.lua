-- Forgets the keys of one endpoint that have not been seen since a time, in a bounded step.
-- KEYS: seen, shared, members
-- ARGV: the time in seconds, the bucket to start from, the scan cursors of the other two
-- Returns where the next step starts: each is 0 at its end.
--@include polling/state/lua/seen

local STEP = 1000
local before = tonumber(ARGV[1])
local seen = openSeen(KEYS[1])
local nextBucket = seen.sweep(tonumber(ARGV[2]), STEP, before)
seen.save()

-- `timeAt`: where a value holds the time at which it was last seen.
local function sweepHash(key, from, timeAt)
  local cursor, rows = unpack(redis.call('HSCAN', key, from, 'COUNT', STEP))
  for at = 1, #rows, 2 do
    if struct.unpack('<I4', rows[at + 1], timeAt) < before then redis.call('HDEL', key, rows[at]) end
  end
  return cursor
end
return { tostring(nextBucket), sweepHash(KEYS[2], ARGV[3], 5), sweepHash(KEYS[3], ARGV[4], 1) }
