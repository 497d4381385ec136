local function fieldsOf(flat)
  local fields = {}
  for at = 1, #flat, 2 do fields[flat[at]] = flat[at + 1] end
  return fields
end

local function idParts(id)
  local time, number = string.match(id, '(%d+)-(%d+)')
  return tonumber(time), tonumber(number)
end

-- Each consumer group, with the entries that it has not read or not acknowledged.
-- An id ends in the entry's running number, which gives an exact count where Redis's own lag is unknown.
local function readersOf(stream)
  local readers = {}
  local length = redis.call('XLEN', stream)
  if length == 0 then return readers end
  local newest
  for _, flat in ipairs(redis.call('XINFO', 'GROUPS', stream)) do
    local group = fieldsOf(flat)
    local reader = { name = group.name, behind = group.pending, pending = group.pending }
    local unread = redis.call('XRANGE', stream, '(' .. group['last-delivered-id'], '+', 'COUNT', 1)[1]
    if unread then
      newest = newest or select(2, idParts(redis.call('XREVRANGE', stream, '+', '-', 'COUNT', 1)[1][1]))
      reader.unread = unread[1]
      reader.behind = reader.behind + math.max(1, math.min(length, newest - select(2, idParts(unread[1])) + 1))
    end
    readers[#readers + 1] = reader
  end
  return readers
end

local function backlogsOf(stream)
  local backlogs = {}
  for at, reader in ipairs(readersOf(stream)) do backlogs[at] = { reader.name, reader.behind } end
  return backlogs
end
