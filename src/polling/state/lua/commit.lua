-- Stores one page: dedup, stream entries, dead letters, counts and the checkpoint, all or nothing.
-- Lua does not roll back, so every check comes before the first write, which is one that a full Redis refuses.
-- KEYS: meta, records, dead, dead-keys, counts, seen, shared, present, members, lookup, job, the children's queues,
-- then the commands' keys
-- ARGV: fencing token, commit number, the page as JSON, the rows' heads, the rows' lines, then further commands
-- The heads are each row as an entry of the dedup table, then a byte for each: kind + 4 * occurrence + 16 with a note.
--   A row's lines are its key, its text and, if it has one, its note as JSON.
-- Returns 'fenced', 'rewound', or { one letter for each row, rows with a shared key, dead letters dropped, backlogs }.
--   The letters are p (published), d (duplicate), s (a stale copy), x (dead-lettered), h (dead-lettered by quarantine)
--   and g (the letter that it replays has gone).
--   A p follows for each record that an exploded row no longer holds.
--@include store/lua/commands
--@include store/lua/readers
--@include polling/state/lua/seen
--@include polling/state/lua/dedup
--@include polling/state/lua/dead-letters

local VALID, INVALID, HELD, DELETE, WITH_NOTE = 0, 1, 2, 3, 16
local NO_NOTE = {}
local call, format = redis.call, string.format
local meta, records, deadStream, deadIndex, counts, seenKey, shared, present, members, lookup, job = unpack(KEYS)

local token, lastCommit = unpack(call('HMGET', meta, 'token', 'commit'))
if token ~= ARGV[1] then return 'fenced' end
if lastCommit ~= ARGV[2] then return 'rewound' end

local page, heads, lines = cjson.decode(ARGV[3]), ARGV[4], ARGV[5]
local endpoint, poll, children = page.endpoint, page.poll, page.children
local time = call('TIME')
local seen, dead = openSeen(seenKey), openDead(deadStream, deadIndex)
local dedup = openDedup(seen, shared, page)
local idTime, idNumber = time[1] * 1000 + math.floor(time[2] / 1000), 0
if call('EXISTS', records) == 1 then
  local lastTime, lastNumber = idParts(fieldsOf(call('XINFO', 'STREAM', records))['last-generated-id'])
  idTime, idNumber = math.max(idTime, lastTime), lastNumber
end
local idFormat = string.format('%.0f-%%d', idTime)
-- A run is a stretch of rows whose ids start with the same hash.
local rows, hashes, runEnds = #heads / (ENTRY + 1), {}, {}
local flags = sub(heads, rows * ENTRY + 1)
local runs = 0
for row = 1, rows do
  local hash = unpackBytes('<I4', heads, (row - 1) * ENTRY + 1)
  if hash ~= hashes[runs] then runs = runs + 1 end
  hashes[runs], runEnds[runs] = hash, row
end
seen.prepare(rows, hashes)

-- No commit can follow this one unless it runs to its end.
call('HSET', meta, 'commit', -1)

local function publish(key, data)
  if page.isLookedIn then call('HSET', lookup, key, data) end
  for child = 1, children do call('XADD', KEYS[11 + child], '*', 'parent', data, 'tries', '0') end
  idNumber = idNumber + 1
  call('XADD', records, format(idFormat, idNumber), 'endpoint', endpoint, 'key', key, 'op', 'upsert', 'data', data, 'poll', poll)
  return 'p'
end

local function publishDelete(key, data, last)
  if page.isLookedIn then call('HDEL', lookup, key) end
  idNumber = idNumber + 1
  call('XADD', records, format(idFormat, idNumber), 'endpoint', endpoint, 'key', key, 'op', 'delete', 'data', data, 'poll', poll,
    unpack(last and last ~= '' and { 'last', last } or {}))
  return 'p'
end

-- A valid row clears its key's dead letters, unless they are newer, or are other rows that share the key.
local function clearDead(id, version, occurrence, keyIsShared)
  keyIsShared = keyIsShared and not (version == 0 and dedup.badRowHasLeft(id))
  local left = dead.removeWhere(toHex(id), function(_, deadVersion, mark)
    local ordered = version > 0 and deadVersion > 0 and version ~= deadVersion
    local cleared = (ordered and version > deadVersion and occurrence ~= SAME_PAGE) or (not ordered and occurrence == FIRST and not keyIsShared)
    if cleared then dedup.forgetBad(fromHex(mark)) end
    return cleared
  end)
  if left and occurrence ~= FIRST then dedup.markShared(id) end
end

local replaced = 0

local function storeValid(id, head, version, occurrence, key, text, note)
  if note.onlyIfNew and seen.get(id) then return 'd' end
  if note.former then dedup.adopt(id, head, fromHex(note.former)) end
  local wasPublished = page.fromImportOrReplay and occurrence == FIRST and dedup.isPublished(id)
  local new, keyIsShared, stale = dedup.admit(id, head, version, occurrence)
  if new and wasPublished then replaced = replaced + 1 end
  if dead.indexes(id) and not note.replaces then clearDead(id, version, occurrence, keyIsShared) end
  -- A record that was published before anything looked in its endpoint enters the table when it is next read.
  if page.isLookedIn and not new and not stale then call('HSETNX', lookup, key, text) end
  return new and publish(key, text) or stale and 's' or 'd'
end

local function storeBad(kind, id, head, version, occurrence, key, text, note)
  if kind == HELD and not dedup.admit(id, head, version, occurrence, true) then return 'd' end
  if key ~= '' and occurrence ~= FIRST then dedup.markShared(id) end
  if key ~= '' and version == 0 and not page.fromImportOrReplay then dedup.noteBadRow(id) end
  if key ~= '' and occurrence ~= SAME_PAGE and dedup.isOlder(id, version, occurrence) then return 'd' end
  local marks = fromHex(note.mark or '')
  if not note.replaces and dedup.isKnownBad(id, marks, function(mark) return dead.hasMark(toHex(id), mark) end) then return 'd' end
  dedup.rememberBad(id, marks)
  local fields = { 'endpoint', endpoint, 'key', key, 'payload', text, 'errors', note.errors, 'retries', note.retries or 0,
    'poll', poll, 'request', note.request or page.request, 'schema', page.schema, 'spelling', note.spelling or '' }
  if note.origin then fields[#fields + 1], fields[#fields + 2] = 'origin', note.origin end
  dead.add(fields, key == '' and '' or toHex(id), version, note.mark)
  return kind == HELD and 'h' or 'x'
end

-- A delete is one more version of its key, and has no content.
local function storeDelete(id, version, occurrence, key, text, note)
  local published = dedup.isPublished(id) or (note.former and not seen.get(id) and dedup.isPublished(sub(fromHex(note.former), 1, 12)))
  local new, keyIsShared, stale = dedup.admit(id, id .. struct.pack('<dd', 0, version), version, occurrence)
  if stale then return 's' end
  call('HDEL', present, id)
  if dead.indexes(id) then clearDead(id, version, occurrence, keyIsShared) end
  -- A key that polls lack has left with all the rows that shared it.
  if note.lacking then seen.put(id, '') end
  return published and (new or note.lacking) and publishDelete(key, text, note.last) or 'd'
end

-- Deletes the records that an exploded row held before and holds no longer. Returns how many.
local function storeMembers(row)
  local stored, deleted = call('HGET', members, row.name), 0
  for id, member in pairs(stored and cjson.decode(sub(stored, 5)) or {}) do
    if not row.members[id] then
      local outcome = row.complete and storeDelete(fromHex(id), row.version, FIRST, member[1], member[2], { last = member[3] }) or 's'
      if outcome == 's' then row.members[id] = member end
      if outcome == 'p' then deleted = deleted + 1 end
    end
  end
  call('HSET', members, row.name, struct.pack('<I4', page.now) .. cjson.encode(row.members))
  return deleted
end

local lineAt = 1
local function nextLine()
  local from, ending = lineAt, find(lines, '\n', lineAt, true)
  lineAt = ending + 1
  return sub(lines, from, ending - 1)
end

local function storeRow(row)
  local at, flag = (row - 1) * ENTRY + 1, string.byte(flags, row)
  local id, head, version = sub(heads, at, at + 11), sub(heads, at, at + 27), unpackBytes('<d', heads, at + 20)
  local kind, occurrence = flag % 4, math.floor(flag / 4) % 4
  local key, text = nextLine(), nextLine()
  local note = flag >= WITH_NOTE and cjson.decode(nextLine()) or NO_NOTE
  if note.keyData and not page.fromJob then call('HSET', present, id, page.round .. '\n' .. key .. '\n' .. note.keyData .. '\n' .. (note.last or '')) end
  local replacedMarks = note.replaces and dead.remove(note.replaces)
  if note.replaces and not replacedMarks then return 'g' end
  if kind == DELETE then return storeDelete(id, version, occurrence, key, text, note) end
  if kind ~= VALID then return storeBad(kind, id, head, version, occurrence, key, text, note) end
  local outcome = storeValid(id, head, version, occurrence, key, text, note)
  if note.origin and version == 0 then dead.removeOlder(toHex(id), note.origin) end
  -- A row that passed only with defaults is still bad when it is polled, and must not be dead-lettered again.
  if replacedMarks then dedup.rememberBad(id, replacedMarks) end
  return outcome
end

local outcomes, tally, first = {}, { p = 0, d = 0, s = 0, x = 0, h = 0, g = 0 }, 1
for _, last in ipairs(runEnds) do
  -- New ids mostly come as a run of plain, valid rows, which needs one look at the table for them all.
  local entries = sub(heads, (first - 1) * ENTRY + 1, last * ENTRY)
  local allNew = not find(sub(flags, first, last), '%Z') and not dead.indexes(entries) and seen.addIfAllNew(entries)
  for row = first, last do
    local outcome = allNew and publish(nextLine(), nextLine()) or storeRow(row)
    outcomes[row], tally[outcome] = outcome, tally[outcome] + 1
  end
  first = last + 1
end
for _, row in ipairs(page.exploded) do
  for _ = 1, storeMembers(row) do outcomes[#outcomes + 1], tally.p = 'p', tally.p + 1 end
end
seen.save()

for _, id in ipairs(page.withdrawn) do dead.remove(id) end
local dropped = dead.bound(page.maxDead)
local totals = { received = #outcomes + page.filtered, published = tally.p, duplicate = tally.d + tally.s + tally.g, filtered = page.filtered, dead = tally.x + tally.h, dropped = dropped }
for name, count in pairs(totals) do
  if count > 0 then
    call('HINCRBY', counts, endpoint .. ':' .. name, count)
    if page.job then call('HINCRBY', job, name, count) end
  end
end
if page.job and tally.g > 0 then call('HINCRBY', job, 'gone', tally.g) end
if page.job and replaced > 0 then call('HINCRBY', job, 'replaced', replaced) end
runCommands(ARGV[6])
call('HSET', meta, 'commit', format('%d', ARGV[2] + 1))
return { table.concat(outcomes), dedup.notUnique, dropped, tally.p > 0 and backlogsOf(records) or false }
