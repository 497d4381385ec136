-- The fields of an entry of the dedup table. A row that is sent to a script starts with the first three.
--
--   id        12 bytes  names the key
--   content    8        a hash of the record; zeros for a deleted key
--   order      8        a double: the row's version, or where it has none, minus the time of its arrival
--   previous   4        the start of the content before
--   seenAt     4        when it was last seen, in seconds
--   sharing    1        how surely several rows share the key
local ENTRY, ID = 37, 12
local UNIQUE, SUSPECTED, SHARED = 0, 1, 2
local NO_CONTENT, NO_PREVIOUS = '\0\0\0\0\0\0\0\0', '\0\0\0\0'
local sub, find, unpackBytes = string.sub, string.find, struct.unpack

local function idOf(entry) return sub(entry, 1, 12) end
local function contentOf(entry) return sub(entry, 13, 20) end
local function idAndContentOf(entry) return sub(entry, 1, 20) end
local function contentStartOf(entry) return sub(entry, 13, 16) end
local function orderOf(entry) return (unpackBytes('<d', entry, 21)) end
local function previousOf(entry) return sub(entry, 29, 32) end
local function seenAtOf(entry) return (unpackBytes('<I4', entry, 33)) end
local function sharingOf(entry) return string.byte(entry, 37) end

-- 0 where the row has none.
local function versionOf(entry) return math.max(0, orderOf(entry)) end

-- In microseconds. Where that is not stored, the time at which it was last seen stands in.
local function arrivalOf(entry)
  local order = orderOf(entry)
  return order < 0 and -order or seenAtOf(entry) * 1e6
end

local function entryOf(idAndContent, order, previous, seenAt, sharing)
  return idAndContent .. struct.pack('<dc4I4B', order, previous, seenAt, sharing)
end
