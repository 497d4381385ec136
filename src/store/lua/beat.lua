-- Renews a lease, and reports what its owner must know.
-- KEYS: meta, lease, scratch, records, dead, inbox, backfills, wanted, undelivered
-- ARGV: fencing token, replica, lease in ms
-- Returns nil if the lease has passed to another, or else
-- { 1 if Redis is full, control version, backlogs, dead letters, inbox length, backfills, 1 if a poller wants the
-- lease,
--   undelivered events }.
--@include store/lua/allow-writes
--@include store/lua/readers

local meta, lease, scratch, records, dead, inbox, backfills, wanted, undelivered = unpack(KEYS)
local token, control = unpack(redis.call('HMGET', meta, 'token', 'control'))
if token ~= ARGV[1] then return false end
local full = type(redis.pcall('HSETNX', meta, 'token', token)) == 'table'
allowWrites(scratch)
redis.call('SET', lease, ARGV[2], 'PX', ARGV[3])
return { full and 1 or 0, control or '0', backlogsOf(records), redis.call('XLEN', dead), redis.call('LLEN', inbox), redis.call('HLEN', backfills),
  redis.call('EXISTS', wanted), redis.call('XLEN', undelivered) }
