-- Runs commands only while a field of the source's meta hash has an expected value.
-- KEYS: meta, scratch, then the keys that the commands use
-- ARGV: field, expected value, 1 to write even when Redis is full, then the commands
-- Returns their replies, or nil where the value differs.
--@include store/lua/allow-writes
--@include store/lua/commands

if (redis.call('HGET', KEYS[1], ARGV[1]) or '') ~= ARGV[2] then return false end
if ARGV[3] == '1' then allowWrites(KEYS[2]) end
return runCommands(ARGV[4])
