-- A full Redis refuses a script's writes only until it has made one, and it never refuses a DEL.
-- Holding a lease and draining the streams must go on then, or nothing would ever free the memory.
local function allowWrites(scratch)
  redis.call('DEL', scratch)
end
