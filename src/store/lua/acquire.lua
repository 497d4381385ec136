-- Takes a source's lease if it is free, or already this replica's.
-- KEYS: meta, lease, scratch
-- ARGV: replica, lease in ms, fencing token, format
-- Returns { 'taken' }, { 'owned', owner } or { 'format', stored format }.
--@include allow-writes

local meta, lease = KEYS[1], KEYS[2]
local format = redis.call('HGET', meta, 'format')
if format and tonumber(format) > tonumber(ARGV[4]) then return { 'format', format } end
local owner = redis.call('GET', lease)
if owner and owner ~= ARGV[1] then return { 'owned', owner } end
allowWrites(KEYS[3])
redis.call('SET', lease, ARGV[1], 'PX', ARGV[2])
redis.call('HSET', meta, 'format', ARGV[4], 'token', ARGV[3], 'commit', 0)
return { 'taken' }
