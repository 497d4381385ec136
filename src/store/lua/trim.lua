-- Trims a bounded number of entries that are past their retention and that no reader still needs.
-- KEYS: records
-- ARGV: retention in ms, the oldest id that velocity needs (or empty), then the groups of sinks that have left the
-- config
-- Returns 1 if more may be left to trim.
--@include store/lua/readers

local MAX_ENTRIES = 20000
local stream = KEYS[1]
local keepTime, keepNumber = math.max(0, redis.call('TIME')[1] * 1000 - tonumber(ARGV[1])), 0

local function keep(id)
  local time, number = idParts(id)
  if time < keepTime or (time == keepTime and number < keepNumber) then keepTime, keepNumber = time, number end
end

local left = {}
for at = 3, #ARGV do left[ARGV[at]] = true end
if ARGV[2] ~= '' then keep(ARGV[2]) end
for _, reader in ipairs(readersOf(stream)) do
  if reader.pending > 0 and not left[reader.name] then keep(redis.call('XPENDING', stream, reader.name)[2]) end
  if reader.unread and not left[reader.name] then keep(reader.unread) end
end
local oldestKept = string.format('%.0f-%.0f', keepTime, keepNumber)
if redis.call('XTRIM', stream, 'MINID', '~', oldestKept, 'LIMIT', MAX_ENTRIES) > MAX_ENTRIES / 2 then return 1 end
redis.call('XTRIM', stream, 'MINID', oldestKept)
return 0
