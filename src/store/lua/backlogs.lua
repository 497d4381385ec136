-- KEYS: records
-- Returns each consumer group, and how many entries it is behind.
--@include store/lua/readers

return backlogsOf(KEYS[1])
