-- The dead stream, and an index from each record's id to its letters, as lines of "stream id, version, marks".
-- A letter's `ref` field holds that id, in hex. The index also counts the ids by their first four bytes, so that
-- one look rules out a whole run of neighbouring keys.
local MAX_INDEX_BYTES = 8000

local function toHex(bytes)
  return string.format('%08x%08x%08x', struct.unpack('>I4I4I4', bytes))
end

local function fromHex(hex)
  return (string.gsub(hex, '..', function(pair) return string.char(tonumber(pair, 16)) end))
end

local function openDead(stream, index)
  local dead = { length = redis.call('XLEN', stream) }

  local askedStem, stemIsIndexed
  local function countStem(ref, change)
    local stem = fromHex(string.sub(ref, 1, 8))
    if redis.call('HINCRBY', index, stem, change) <= 0 then redis.call('HDEL', index, stem) end
    askedStem = nil
  end

  -- False where no id that starts like this one has a letter.
  function dead.indexes(id)
    if dead.length == 0 then return false end
    local stem = string.sub(id, 1, 4)
    if stem ~= askedStem then askedStem, stemIsIndexed = stem, redis.call('HEXISTS', index, stem) == 1 end
    return stemIsIndexed
  end

  -- Removes the letters of a record for which `condition(stream id, version, mark)` holds.
  function dead.removeWhere(ref, condition)
    local lines = redis.call('HGET', index, ref)
    if not lines then return false end
    local kept = string.gsub(lines, '(%S+) (%S+) (%S+)\n', function(id, version, mark)
      if not condition(id, tonumber(version), mark) then return nil end
      dead.length = dead.length - redis.call('XDEL', stream, id)
      return ''
    end)
    if kept == '' then
      redis.call('HDEL', index, ref)
      countStem(ref, -1)
    elseif kept ~= lines then
      redis.call('HSET', index, ref, kept)
    end
    return kept ~= ''
  end

  function dead.hasMark(ref, mark)
    return string.find(redis.call('HGET', index, ref) or '', toHex(mark), 1, true) ~= nil
  end

  -- Returns the letter's marks and its ref, which are empty where it was not indexed. False where there is none.
  function dead.remove(id)
    local letter = redis.call('XRANGE', stream, id, id)[1]
    if not letter then return false end
    dead.length = dead.length - redis.call('XDEL', stream, id)
    local marks, ref = '', letter[2][#letter[2]]
    dead.removeWhere(ref, function(other, _, mark)
      if other == id then marks = fromHex(mark) end
      return other == id
    end)
    return marks, ref
  end

  -- Where rows have no versions, the order of their letters is all that says which is newer. An origin is the id and
  -- the poll of a row's first letter. Letters of one poll are different rows that share a key, so they stay.
  function dead.removeOlder(ref, origin)
    local function partsOf(text)
      local time, number, poll = string.match(text, '(%d+)-(%d+) (%S*)')
      return tonumber(time), tonumber(number), poll
    end
    local time, number, poll = partsOf(origin)
    dead.removeWhere(ref, function(id)
      local fields, flat = {}, (redis.call('XRANGE', stream, id, id)[1] or { id, {} })[2]
      for at = 1, #flat, 2 do fields[flat[at]] = flat[at + 1] end
      local otherTime, otherNumber, otherPoll = partsOf(fields.origin or id .. ' ' .. (fields.poll or ''))
      return otherPoll ~= poll and (otherTime < time or (otherTime == time and otherNumber < number))
    end)
  end

  function dead.add(fields, ref, version, mark)
    fields[#fields + 1], fields[#fields + 2] = 'ref', ref
    local id = redis.call('XADD', stream, '*', unpack(fields))
    dead.length = dead.length + 1
    if ref == '' then return end
    local lines = redis.call('HGET', index, ref) or ''
    if lines == '' then countStem(ref, 1) end
    if #lines < MAX_INDEX_BYTES then redis.call('HSET', index, ref, lines .. string.format('%s %.17g %s\n', id, version, mark)) end
  end

  -- Returns how many of the oldest had to go.
  function dead.bound(most)
    if dead.length <= most then return 0 end
    local oldest = redis.call('XRANGE', stream, '-', '+', 'COUNT', math.min(dead.length - most, 10000))
    for _, letter in ipairs(oldest) do dead.remove(letter[1]) end
    return #oldest
  end

  return dead
end
