-- The dedup table: a Redis hash of numbered buckets, each a run of fixed-size entries. A field for each key would
-- cost twice the memory. It grows by linear hashing, one bucket at a time, so that no commit has to rebuild it.
--@include polling/state/lua/entry

local ENTRIES_PER_BUCKET = 5
local CHUNK = 3000

local function inChunks(command, key, words)
  local replies = {}
  for from = 1, #words, CHUNK do
    local reply = redis.call(command, key, unpack(words, from, math.min(#words, from + CHUNK - 1)))
    if type(reply) == 'table' then
      for at = 1, #reply do replies[from + at - 1] = reply[at] end
    end
  end
  return replies
end

local function openSeen(key)
  local stored = redis.call('HMGET', key, 'buckets', 'count')
  local size, count = tonumber(stored[1]) or 1, tonumber(stored[2]) or 0
  local span = 1
  while span * 2 <= size do span = span * 2 end
  local buckets, changed, seen, resized = {}, {}, {}, false

  local function bucketOf(hash)
    local number = hash % (span * 2)
    return number < size and number or number - span
  end

  local function load(numbers)
    local missing, names = {}, {}
    for _, number in ipairs(numbers) do
      if not buckets[number] then
        buckets[number] = ''
        missing[#missing + 1] = number
        names[#missing] = struct.pack('<I4', number)
      end
    end
    for at, bucket in ipairs(inChunks('HMGET', key, names)) do buckets[missing[at]] = bucket or '' end
  end

  -- An id is mostly looked up and then put, so the last place found is kept.
  local foundId, foundIn, foundAt
  local function locate(id)
    if id == foundId then return foundIn, foundAt end
    foundId, foundIn = id, bucketOf((unpackBytes('<I4', id)))
    if not buckets[foundIn] then load({ foundIn }) end
    foundAt = find(buckets[foundIn], id, 1, true)
    return foundIn, foundAt
  end

  local function split()
    local from, staying, moving = size - span, '', ''
    local bucket, runAt, runStays = buckets[from], 1, true
    for at = 1, #bucket + 1, ENTRY do
      local stays = at <= #bucket and unpackBytes('<I4', bucket, at) % (span * 2) == from
      if stays ~= runStays or at > #bucket then
        if runStays then staying = staying .. sub(bucket, runAt, at - 1) else moving = moving .. sub(bucket, runAt, at - 1) end
        runAt, runStays = at, stays
      end
    end
    buckets[from], buckets[size] = staying, moving
    if moving ~= '' then changed[from], changed[size] = true, true end
    size, resized = size + 1, true
    if size == span * 2 then span = size end
  end

  -- Makes room for so many rows, whose ids start with these hashes, and reads their buckets in one go.
  function seen.prepare(rows, hashes)
    local wanted = math.ceil((count + rows) / ENTRIES_PER_BUCKET)
    while size < wanted do
      local splitting = {}
      for number = size - span, math.min(span, wanted - span) - 1 do splitting[#splitting + 1] = number end
      load(splitting)
      for _ = 1, #splitting do split() end
    end
    local numbers = {}
    for at = 1, #hashes do numbers[at] = bucketOf(hashes[at]) end
    load(numbers)
  end

  function seen.get(id)
    local number, at = locate(id)
    return at and sub(buckets[number], at, at + ENTRY - 1)
  end

  -- An empty entry removes the id.
  function seen.put(id, entry)
    local number, at = locate(id)
    local bucket = buckets[number]
    buckets[number] = at and sub(bucket, 1, at - 1) .. entry .. sub(bucket, at + ENTRY) or bucket .. entry
    count = count + #entry / ENTRY - (at and 1 or 0)
    changed[number], foundId = true, nil
  end

  -- Adds distinct entries whose ids start with one hash, unless the table has an id that starts with it.
  function seen.addIfAllNew(entries)
    local number = bucketOf((unpackBytes('<I4', entries)))
    if find(buckets[number], sub(entries, 1, 4), 1, true) then return false end
    buckets[number], count = buckets[number] .. entries, count + #entries / ENTRY
    changed[number], foundId = true, nil
    return true
  end

  -- Drops the entries last seen before a time from some buckets. Returns the bucket to go on from, or 0.
  function seen.sweep(first, most, before)
    local numbers = {}
    for number = first, math.min(size, first + most) - 1 do numbers[#numbers + 1] = number end
    load(numbers)
    for _, number in ipairs(numbers) do
      local bucket = buckets[number]
      for at = 1, #bucket, ENTRY do
        local entry = sub(bucket, at, at + ENTRY - 1)
        if seenAtOf(entry) < before then seen.put(idOf(entry), '') end
      end
    end
    return first + most < size and first + most or 0
  end

  function seen.save()
    if not resized and not next(changed) then return end
    local kept, emptied, length = { 'buckets', size, 'count', count }, {}, 4
    for number in pairs(changed) do
      local name = struct.pack('<I4', number)
      if buckets[number] == '' then
        emptied[#emptied + 1] = name
      else
        kept[length + 1], kept[length + 2], length = name, buckets[number], length + 2
      end
    end
    inChunks('HSET', key, kept)
    inChunks('HDEL', key, emptied)
  end

  return seen
end
