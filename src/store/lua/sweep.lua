-- Forgets the keys of one endpoint that have not been seen since a time, in a bounded step.
-- KEYS: seen, shared
-- ARGV: the time in seconds, the bucket to start from, the scan cursor of the shared rows
-- Returns where the next step starts: each is 0 at its end.
--@include seen

local STEP = 1000
local before = tonumber(ARGV[1])
local seen = openSeen(KEYS[1])
local nextBucket = seen.sweep(tonumber(ARGV[2]), STEP, before)
seen.save()
local cursor, rows = unpack(redis.call('HSCAN', KEYS[2], ARGV[3], 'COUNT', STEP))
for at = 1, #rows, 2 do
  if struct.unpack('<I4', rows[at + 1], 5) < before then redis.call('HDEL', KEYS[2], rows[at]) end
end
return { nextBucket, cursor }
