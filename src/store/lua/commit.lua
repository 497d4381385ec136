-- Stores one page: dedup, stream entries, dead letters, counts and the checkpoint, all or nothing.
-- Lua does not roll back, so every check comes before the first write, which is one that a full Redis refuses.
-- KEYS: meta, records, dead, dead-keys, counts, seen, shared, present, job, the children's queues, then the commands' keys
-- ARGV: fencing token, commit number, the page as JSON, the rows' heads, the rows' lines, then further commands
--   A head is 30 bytes: id (12), content hash (8), version (8), kind (1; plus 8 with a note), sighting (1).
--   A row's lines are its key, its text and, if it has one, its note as JSON.
-- Returns 'fenced', 'rewound', or { one letter for each row, rows with a shared key, dead letters dropped, backlogs }.
--   The letters are p (published), d (duplicate), x (dead-lettered) and h (dead-lettered by quarantine).
--@include commands
--@include readers
--@include seen
--@include dedup
--@include dead-letters

local HEAD = 30
local VALID, INVALID, HELD, DELETE, WITH_NOTE = 0, 1, 2, 3, 8
local NO_NOTE = {}
local call = redis.call
local meta, records, deadStream, deadIndex, counts, seenKey, shared, present, job = unpack(KEYS)

local token, lastCommit = unpack(call('HMGET', meta, 'token', 'commit'))
if token ~= ARGV[1] then return 'fenced' end
if (lastCommit or '0') ~= ARGV[2] then return 'rewound' end

local page, heads, lines = cjson.decode(ARGV[3]), ARGV[4], ARGV[5]
local endpoint, poll, children = page.endpoint, page.poll, page.children
local time = call('TIME')
page.now = tonumber(time[1])
local seen, dead = openSeen(seenKey), openDead(deadStream, deadIndex)
local dedup = openDedup(seen, shared, page)
local idTime, idNumber = time[1] * 1000 + math.floor(time[2] / 1000), 0
if call('EXISTS', records) == 1 then
  local lastTime, lastNumber = idParts(fieldsOf(call('XINFO', 'STREAM', records))['last-generated-id'])
  idTime, idNumber = math.max(idTime, lastTime), lastNumber
end
local idFormat = string.format('%.0f-%%d', idTime)
local hashes = {}
for at = 1, #heads / HEAD do hashes[at] = unpackBytes('<I4', heads, (at - 1) * HEAD + 1) end
seen.prepare(hashes)

call('HINCRBY', meta, 'commit', 1)

local function publish(op, key, data)
  idNumber = idNumber + 1
  call('XADD', records, string.format(idFormat, idNumber), 'endpoint', endpoint, 'key', key, 'op', op, 'data', data, 'poll', poll)
  return 'p'
end

-- A valid row clears its key's dead letters, unless they are newer, or are other rows that share the key.
local function clearDead(id, version, sighting, keyIsShared)
  local left = dead.removeWhere(toHex(id), function(_, deadVersion, mark)
    local ordered = version > 0 and deadVersion > 0 and version ~= deadVersion
    local cleared = (ordered and version > deadVersion and sighting ~= SAME_PAGE) or (not ordered and sighting == FIRST and not keyIsShared)
    if cleared then seen.put(fromHex(mark), '') end
    return cleared
  end)
  if left and sighting ~= FIRST then dedup.markShared(id) end
end

local function storeValid(id, head, version, sighting, key, text, note)
  if note.onlyIfNew and seen.get(id) then return 'd' end
  if note.former then dedup.adopt(id, head, fromHex(note.former)) end
  local new, keyIsShared = dedup.admit(id, head, version, sighting)
  if dead.length > 0 and not note.replaces then clearDead(id, version, sighting, keyIsShared) end
  if not new then return 'd' end
  for child = 1, children do call('XADD', KEYS[9 + child], '*', 'parent', text, 'tries', '0') end
  return publish('upsert', key, text)
end

local function storeBad(kind, id, head, version, sighting, key, text, note)
  if kind == HELD and not dedup.admit(id, head, version, sighting, true) then return 'd' end
  if key ~= '' and sighting ~= FIRST then dedup.markShared(id) end
  if key ~= '' and sighting ~= SAME_PAGE and dedup.isOlder(id, version) then return 'd' end
  if not dedup.admitBad(fromHex(note.mark)) and not note.replaces then return 'd' end
  local fields = { 'endpoint', endpoint, 'key', key, 'payload', text, 'errors', note.errors, 'retries', note.retries or 0,
    'poll', poll, 'request', note.request or page.request, 'schema', page.schema }
  dead.add(fields, key == '' and '' or toHex(id), version, note.mark)
  return kind == HELD and 'h' or 'x'
end

local function storeDelete(id, key, text)
  call('HDEL', present, id)
  if not seen.get(id) then return 'd' end
  seen.put(id, '')
  return publish('delete', key, text)
end

local lineAt = 1
local function nextLine()
  local from, ending = lineAt, find(lines, '\n', lineAt, true)
  lineAt = ending + 1
  return sub(lines, from, ending - 1)
end

local outcomes, tally = {}, { p = 0, d = 0, x = 0, h = 0 }
for row = 1, #hashes do
  local at = (row - 1) * HEAD + 1
  local id, head = sub(heads, at, at + 11), sub(heads, at, at + 27)
  local version, kind, sighting = unpackBytes('<dBB', heads, at + 20)
  local key, text, note = nextLine(), nextLine(), NO_NOTE
  if kind >= WITH_NOTE then kind, note = kind - WITH_NOTE, cjson.decode(nextLine()) end
  if note.keyData and not page.lenient then call('HSET', present, id, page.round .. '\n' .. key .. '\n' .. note.keyData) end
  local outcome
  if note.replaces and not dead.remove(note.replaces) then
    outcome = 'd'
  elseif kind == VALID then
    outcome = storeValid(id, head, version, sighting, key, text, note)
  elseif kind == DELETE then
    outcome = storeDelete(id, key, text)
  else
    outcome = storeBad(kind, id, head, version, sighting, key, text, note)
  end
  outcomes[row], tally[outcome] = outcome, tally[outcome] + 1
end
seen.save()

for _, id in ipairs(page.withdrawn) do dead.remove(id) end
local dropped = dead.bound(page.maxDead)
local totals = { received = #hashes + page.filtered, published = tally.p, duplicate = tally.d, filtered = page.filtered, dead = tally.x + tally.h, dropped = dropped }
for name, count in pairs(totals) do
  if count > 0 then
    call('HINCRBY', counts, endpoint .. ':' .. name, count)
    if page.job then call('HINCRBY', job, name, count) end
  end
end
runCommands(6)
return { table.concat(outcomes), dedup.notUnique, dropped, tally.p > 0 and backlogsOf(records) or false }
