-- Takes a source's lease if it is free, or already this replica's.
-- A process that would poll leaves its name in `wanted` when it is refused. One that only serves a command's job
-- then gives the lease up, and does not take it again.
-- KEYS: meta, lease, scratch, wanted
-- ARGV: replica, lease in ms, fencing token, format, 1 for a process that yields
-- Returns { 'taken' }, { 'owned', owner } or { 'format', stored format }.
--@include store/lua/allow-writes

local meta, lease, scratch, wanted = unpack(KEYS)
local yields = ARGV[5] == '1'
local format = redis.call('HGET', meta, 'format')
if format and tonumber(format) > tonumber(ARGV[4]) then return { 'format', format } end
local owner = redis.call('GET', lease) or (yields and redis.call('GET', wanted))
allowWrites(scratch)
if owner and owner ~= ARGV[1] then
  if not yields then redis.call('SET', wanted, ARGV[1], 'PX', ARGV[2]) end
  return { 'owned', owner }
end
redis.call('DEL', wanted)
redis.call('SET', lease, ARGV[1], 'PX', ARGV[2])
redis.call('HSET', meta, 'format', ARGV[4], 'token', ARGV[3], 'commit', 0)
return { 'taken' }
