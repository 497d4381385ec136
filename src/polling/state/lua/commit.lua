-- Stores one page: dedup, stream entries, dead letters, counts and the checkpoint, all or nothing.
-- Lua does not roll back, so every check comes before the first write, which is one that a full Redis refuses.
-- KEYS: meta, records, dead, dead-keys, counts, seen, shared, present, members, lookup, job, the children's queues,
--   then the commands' keys
-- ARGV: fencing token, commit number, the page (CommitFacts) as JSON, the rows' heads and lines, then further commands
-- Returns 'fenced', 'rewound', or { one letter for each row, rows with a shared key, dead letters dropped, backlogs }.
--   A PUBLISHED follows for each record that an exploded row no longer holds.
--@include store/lua/commands
--@include store/lua/readers
--@include polling/state/lua/seen
--@include polling/state/lua/rows
--@include polling/state/lua/dedup
--@include polling/state/lua/dead-letters

local PUBLISHED, DUPLICATE, STALE, DEAD, QUARANTINED, LETTER_GONE, REJECTED_AGAIN = 'p', 'd', 's', 'x', 'h', 'g', 'r'
local call, format = redis.call, string.format
local meta, records, deadStream, deadIndex, counts, seenKey, shared, present, members, lookup, job = unpack(KEYS)
local FIRST_QUEUE = 12

local token, lastCommit = unpack(call('HMGET', meta, 'token', 'commit'))
if token ~= ARGV[1] then return 'fenced' end
if lastCommit ~= ARGV[2] then return 'rewound' end

local page, rows = cjson.decode(ARGV[3]), openRows(ARGV[4], ARGV[5])
local endpoint, children = page.endpoint, page.children
local time = call('TIME')
local seen, dead = openSeen(seenKey), openDead(deadStream, deadIndex)
local dedup = openDedup(seen, shared, page, dead.length > 0 and tonumber(call('HGET', meta, 'keyless-at')) or 0)
local idTime, idNumber = time[1] * 1000 + math.floor(time[2] / 1000), 0
if call('EXISTS', records) == 1 then
  local lastTime, lastNumber = idParts(fieldsOf(call('XINFO', 'STREAM', records))['last-generated-id'])
  idTime, idNumber = math.max(idTime, lastTime), lastNumber
end
local idFormat = format('%.0f-%%d', idTime)
-- A run is a stretch of rows whose ids start with the same hash.
local hashes, runEnds, runs = {}, {}, 0
for number = 1, rows.count do
  local hash = unpackBytes('<I4', ARGV[4], (number - 1) * ENTRY + 1)
  if hash ~= hashes[runs] then runs = runs + 1 end
  hashes[runs], runEnds[runs] = hash, number
end
seen.prepare(rows.count, hashes)

-- No commit can follow this one unless it runs to its end.
call('HSET', meta, 'commit', -1)

-- The stream says which records came from a file, since a resync must leave those.
local function pollOf(request)
  return request == 'import' and 'import-' .. page.poll or page.poll
end

local function append(name, key, op, data, poll, ...)
  idNumber = idNumber + 1
  local id = format(idFormat, idNumber)
  call('XADD', records, id, 'endpoint', name, 'key', key, 'op', op, 'data', data, 'poll', poll, ...)
  return PUBLISHED
end

local function publish(key, data, poll)
  if page.isLookedIn then call('HSET', lookup, key, data) end
  for child = 0, children - 1 do call('XADD', KEYS[FIRST_QUEUE + child], '*', 'parent', data, 'tries', '0') end
  return append(endpoint, key, 'upsert', data, poll)
end

local function publishDelete(row)
  local note = row.note
  if page.isLookedIn and not note.isFormer then call('HDEL', lookup, row.key) end
  local more = note.renamedTo and { 'last', note.last or '', 'renamed_to', note.renamedTo }
    or (note.last or '') ~= '' and { 'last', note.last } or {}
  return append(note.endpoint or endpoint, row.key, 'delete', row.text, page.poll, unpack(more))
end

-- A valid row clears its key's dead letters, unless they are newer, or are other rows that share the key.
local function clearDead(row, keyIsShared)
  local othersAreListed = keyIsShared and not (row.version == 0 and dedup.badRowHasLeft(row.id))
  local someAreLeft = dead.removeWhere(toHex(row.id), function(_, letterVersion, mark)
    local isCleared = page.isFeed or (row.occurrence == FIRST and not othersAreListed)
    if row.version > 0 and letterVersion > 0 and row.version ~= letterVersion then
      isCleared = row.version > letterVersion and row.occurrence ~= SAME_PAGE
    end
    if isCleared then dedup.forgetBad(fromHex(mark)) end
    return isCleared
  end)
  if someAreLeft and row.occurrence ~= FIRST then dedup.markShared(row.id) end
end

local replaced = 0

local function storeValid(row)
  local note = row.note
  if note.former then dedup.adopt(row, fromHex(note.former)) end
  local wasPublished = page.fromImportOrReplay and row.occurrence == FIRST and dedup.isPublished(row.id)
  local verdict, keyIsShared = dedup.admit(row)
  if verdict == 'new' and wasPublished then replaced = replaced + 1 end
  if dead.indexes(row.id) and not note.replaces then clearDead(row, keyIsShared) end
  if verdict == 'stale' then return STALE end
  local isWanted = note.stream == 'lacks' or (verdict == 'new' and note.stream ~= 'holds')
  if isWanted then return publish(row.key, row.text, pollOf(note.request or page.request)) end
  -- A record that was published before anything looked in its endpoint enters the table when it is next read.
  if page.isLookedIn then call('HSETNX', lookup, row.key, row.text) end
  return DUPLICATE
end

local function storeBad(row, arrival)
  local id, note, hasKey = row.id, row.note, row.key ~= ''
  if row.kind == HELD and not dedup.isNew(row) then return DUPLICATE end
  if hasKey and row.occurrence ~= FIRST then dedup.markShared(id) end
  if hasKey and row.version == 0 and not page.fromImportOrReplay then dedup.noteBadRow(id) end
  if hasKey and row.occurrence ~= SAME_PAGE and dedup.isOlder(row) then return DUPLICATE end
  local marks, ref = fromHex(note.mark or ''), toHex(id)
  local function hasLetter(mark) return dead.hasMark(ref, mark) end
  if note.stream == 'lacks' then
    dead.removeWhere(ref, function(_, _, mark) return mark == note.mark end)
  elseif not note.replaces and dedup.isKnownBad(id, marks, arrival, hasLetter) then
    return row.kind == HELD and DUPLICATE or REJECTED_AGAIN
  end
  dedup.rememberBad(id, marks, arrival)
  if not hasKey and not note.replaces then call('HSET', meta, 'keyless-at', format('%.0f', arrival)) end
  local fields = {
    'endpoint', endpoint, 'key', row.key, 'payload', row.text, 'errors', note.errors, 'retries', note.retries or 0,
    'poll', page.poll, 'request', note.request or page.request, 'schema', page.schema, 'spelling', note.spelling or '',
  }
  if note.origin then fields[#fields + 1], fields[#fields + 2] = 'origin', note.origin end
  dead.add(fields, marks == '' and '' or ref, row.version, note.mark)
  return row.kind == HELD and QUARANTINED or DEAD
end

-- A delete is one more version of its key, and has no content.
local function storeDelete(row)
  local id, note = row.id, row.note
  -- Only the name changes, so the dedup table's entry still holds.
  if note.renamedTo then return publishDelete(row) end
  local underFormerKey = note.former and not seen.get(id) and dedup.isPublished(idOf(fromHex(note.former)))
  local wasPublished = dedup.isPublished(id) or underFormerKey
  local verdict, keyIsShared = dedup.admit(row)
  if verdict == 'stale' then return STALE end
  call('HDEL', present, id)
  if dead.indexes(id) then clearDead(row, keyIsShared) end
  -- A key that the WMS no longer lists has left with all the rows that shared it.
  if note.lacking then seen.put(id, row.entry) end
  local isWanted = note.stream == 'lacks' or (wasPublished and (verdict == 'new' or note.lacking))
  return isWanted and publishDelete(row) or DUPLICATE
end

-- Deletes the records that an exploded row held before and holds no longer. Returns how many.
local function storeMembers(parent)
  local stored, deleted = call('HGET', members, parent.name), 0
  for hex, member in pairs(stored and cjson.decode(sub(stored, 5)) or {}) do
    if not parent.members[hex] then
      local id, key, data, last = fromHex(hex), unpack(member)
      local isGone = parent.listsAllItems and (key == '' or parent.namesAllItems)
      local entry = entryOf(id .. NO_CONTENT, parent.version, NO_PREVIOUS, page.now, UNIQUE)
      local row = { id = id, entry = entry, version = parent.version, occurrence = FIRST, key = key, text = data }
      row.note = { last = last }
      local outcome = isGone and storeDelete(row) or STALE
      if outcome == STALE then parent.members[hex] = member end
      if outcome == PUBLISHED then deleted = deleted + 1 end
    end
  end
  call('HSET', members, parent.name, struct.pack('<I4', page.now) .. cjson.encode(parent.members))
  return deleted
end

local function store(row, arrival)
  local note = row.note
  if note.keyData and (note.request or page.request) ~= 'import' then
    call('HSET', present, row.id, table.concat({ page.round, row.key, note.keyData, note.last or '' }, '\n'))
  end
  if row.kind == VALID then return storeValid(row) end
  if row.kind == DELETE then return storeDelete(row) end
  return storeBad(row, arrival)
end

-- Removes a letter for a replay. One letter may become several rows. False where it has gone, or its row has.
local takenLetters = {}
local function takeLetter(streamId, origin)
  if takenLetters[streamId] == nil then
    local marks, ref = dead.remove(streamId)
    local listedIn = marks and tonumber(string.match(call('HGET', present, fromHex(ref)) or '', '^%d+'))
    local rowHasLeft = listedIn and listedIn < page.round - 1
    if rowHasLeft then dedup.forgetBad(marks) end
    local arrival = marks and (dedup.arrivalOfBad(marks) or idParts(origin) * 1000)
    takenLetters[streamId] = marks and not rowHasLeft and { marks = marks, arrival = arrival } or false
  end
  return takenLetters[streamId]
end

-- A replayed row takes its letter's place in the order of arrival.
local function replay(row)
  local letter = takeLetter(row.note.replaces, row.note.origin)
  if not letter then return LETTER_GONE end
  local goesByArrival = row.version == 0 and row.kind ~= INVALID
  if goesByArrival and dedup.arrivedLater(row.id, letter.arrival) then return STALE end
  if goesByArrival then
    row.entry = entryOf(idAndContentOf(row.entry), -letter.arrival, NO_PREVIOUS, page.now, UNIQUE)
  end
  local outcome = store(row, letter.arrival)
  if row.kind ~= VALID then return outcome end
  if goesByArrival then dead.removeOlder(toHex(row.id), row.note.origin) end
  -- A row that passed only with defaults is still bad when it is polled, and must not be dead-lettered again.
  dedup.rememberBad(row.id, letter.marks, letter.arrival)
  return outcome
end

local function storeRow(number)
  local row = rows.read(number)
  if row.note.replaces then return replay(row) end
  return store(row, row.kind ~= VALID and arrivalOf(row.entry))
end

local outcomes, tally, first = {}, { p = 0, d = 0, s = 0, x = 0, h = 0, g = 0, r = 0 }, 1
local pagePoll, nextLine = pollOf(page.request), rows.nextLine
for _, last in ipairs(runEnds) do
  -- New ids mostly come as a run of plain, valid rows, which needs one look at the table for them all.
  local entries, arePlain = rows.entries(first, last), not find(sub(rows.flags, first, last), '%Z')
  local allNew = arePlain and not dead.indexes(entries) and seen.addIfAllNew(entries)
  for number = first, last do
    local outcome = allNew and publish(nextLine(), nextLine(), pagePoll) or storeRow(number)
    outcomes[number], tally[outcome] = outcome, tally[outcome] + 1
  end
  first = last + 1
end
for _, parent in ipairs(page.exploded) do
  for _ = 1, storeMembers(parent) do outcomes[#outcomes + 1], tally.p = PUBLISHED, tally.p + 1 end
end
for _, streamId in ipairs(page.withdrawn) do dedup.forgetBad(dead.remove(streamId) or '') end
seen.save()

local dropped = dead.bound(page.maxDead)
local totals = {
  received = #outcomes + page.filtered,
  published = tally[PUBLISHED],
  duplicate = tally[DUPLICATE] + tally[STALE] + tally[LETTER_GONE],
  filtered = page.filtered,
  dead = tally[DEAD] + tally[QUARANTINED] + tally[REJECTED_AGAIN],
  dropped = dropped,
}
for name, count in pairs(totals) do
  if count > 0 then
    call('HINCRBY', counts, endpoint .. ':' .. name, count)
    if page.job then call('HINCRBY', job, name, count) end
  end
end
if page.job and tally[LETTER_GONE] > 0 then call('HINCRBY', job, 'gone', tally[LETTER_GONE]) end
if page.job and replaced > 0 then call('HINCRBY', job, 'replaced', replaced) end
runCommands(ARGV[6])
call('HSET', meta, 'commit', format('%d', ARGV[2] + 1))
return { table.concat(outcomes), dedup.notUnique, dropped, tally[PUBLISHED] > 0 and backlogsOf(records) or false }
