-- Decides whether a valid row is new. Rows that share a key would otherwise take turns at looking changed,
-- so each of them is remembered in the `shared` hash, with the last complete poll (round) that listed it.
local FIRST, SAME_PAGE = 0, 1
local UNIQUE, SUSPECTED, SHARED = 0, 1, 2
local MAX_REPLICA_LAG_SECONDS = 300
local ID, NO_CONTENT = 12, '\0\0\0\0'

-- `page` holds: round, now (seconds), refreshAfter (seconds), outranksAfter (seconds), fromJob and fromImportOrReplay;
-- see CommitFacts in lease.ts.
local function openDedup(seen, shared, page)
  local dedup, stamp = { notUnique = 0 }, struct.pack('<I4', page.now)
  local fresh = NO_CONTENT .. stamp .. '\0'

  local function rememberRow(idAndContent)
    redis.call('HSET', shared, idAndContent, struct.pack('<I4', page.round) .. stamp)
  end

  local function roundOf(idAndContent)
    local row = redis.call('HGET', shared, idAndContent)
    return row and (struct.unpack('<I4', row))
  end

  local function isCurrent(round)
    return round and (page.fromJob or round >= page.round - 1)
  end

  -- Keeps a known row from being swept, with few writes.
  local function touch(id, entry, sharing)
    local seenAt, before = struct.unpack('<I4B', entry, 33)
    if sharing ~= before or page.now - seenAt > page.refreshAfter then seen.put(id, sub(entry, 1, 32) .. stamp .. string.char(sharing)) end
  end

  local function isKnownSibling(row, entry, version, occurrence, sharing)
    local round = sharing ~= UNIQUE and roundOf(row)
    if occurrence ~= FIRST then return round or sub(row, 13, 16) == sub(entry, 29, 32) end
    -- What looked like a shared key may have been one row that changed during a poll, and has now changed back.
    if sharing == SUSPECTED and not isCurrent(roundOf(sub(entry, 1, 20))) then return false end
    return isCurrent(round) or (round and version > 0 and sharing == SHARED)
  end

  -- Whether an older row, met after a newer one with its key, is another row and no stale copy. One page cannot list
  -- a row twice, and a replica lags by minutes at most. A file, though, may list one row's whole history.
  local function isOtherRow(occurrence, storedVersion)
    if page.fromImportOrReplay or occurrence == FIRST then return false end
    return occurrence == SAME_PAGE or storedVersion < (page.now - MAX_REPLICA_LAG_SECONDS) * 1000
  end

  -- An older row is a stale copy only for as long as a replica can lag.
  -- If the WMS still lists it then, it is the truth.
  local function isOutdated(entry, occurrence)
    return occurrence == FIRST and not page.fromImportOrReplay and struct.unpack('<I4', entry, 33) <= page.outranksAfter
  end

  -- `head` is a row's id, content hash and version.
  -- Returns whether it is new, whether its key is shared, and whether it was held back as a stale copy.
  function dedup.admit(id, head, version, occurrence, dryRun)
    local entry = seen.get(id)
    if not entry then
      if not dryRun then seen.put(id, head .. fresh) end
      return true, false
    end
    local row, storedVersion, sharing = sub(head, 1, 20), struct.unpack('<d', entry, 21), string.byte(entry, ENTRY)
    if row == sub(entry, 1, 20) then
      if sharing ~= UNIQUE then rememberRow(row) end
      -- The same content can come with a later version, where the changed time is stripped from the record.
      if version > storedVersion then seen.put(id, head .. sub(entry, 29)) else touch(id, entry, sharing) end
      return false, sharing ~= UNIQUE
    end
    local ordered = version > 0 and storedVersion > 0 and version ~= storedVersion
    local known = isKnownSibling(row, entry, version, occurrence, sharing)
    local older = ordered and version < storedVersion
    if older and not known and sharing == UNIQUE and isOutdated(entry, occurrence) then older, storedVersion = false, 0 end
    local stale = older and not isOtherRow(occurrence, storedVersion)
    if dryRun then return not (known or stale), true end
    if stale then
      dedup.notUnique = dedup.notUnique + (occurrence == FIRST and 0 or 1)
    elseif occurrence == SAME_PAGE or (occurrence ~= FIRST and (older or not ordered)) then
      dedup.notUnique = dedup.notUnique + 1
      sharing = math.max(sharing, (occurrence == SAME_PAGE or older) and SHARED or SUSPECTED)
      if occurrence == SAME_PAGE or not roundOf(sub(entry, 1, 20)) then rememberRow(sub(entry, 1, 20)) end
    elseif sharing == SUSPECTED and not known then
      sharing = UNIQUE
    end
    if sharing ~= UNIQUE and (known or not stale) then rememberRow(row) end
    if known or stale then
      touch(id, entry, sharing)
      return false, true, stale and not known and sharing == UNIQUE and occurrence == FIRST
    end
    seen.put(id, row .. struct.pack('<d', math.max(version, storedVersion)) .. sub(entry, 13, 16) .. stamp .. string.char(sharing))
    return true, false
  end

  -- Notes that a valid and an invalid row share this key.
  function dedup.markShared(id)
    local entry = seen.get(id)
    if entry then touch(id, entry, SHARED) end
  end

  -- Where rows have no versions, a key's dead letters are kept while complete polls still list a bad row with that key.
  local ANY_BAD_ROW = NO_CONTENT .. NO_CONTENT

  function dedup.noteBadRow(id)
    rememberRow(id .. ANY_BAD_ROW)
  end

  function dedup.badRowHasLeft(id)
    local round = roundOf(id .. ANY_BAD_ROW)
    return round and not isCurrent(round)
  end

  -- A bad payload is remembered as entries named by its marks, which hold the content that its key then had.
  local function contentOf(id)
    local entry = seen.get(id)
    return entry and sub(entry, 13, 20) or NO_CONTENT .. NO_CONTENT
  end

  function dedup.rememberBad(id, marks)
    local rest = contentOf(id) .. NO_CONTENT .. NO_CONTENT .. fresh
    for at = 1, #marks, ID do seen.put(sub(marks, at, at + ID - 1), sub(marks, at, at + ID - 1) .. rest) end
  end

  function dedup.forgetBad(marks)
    for at = 1, #marks, ID do seen.put(sub(marks, at, at + ID - 1), '') end
  end

  -- A payload whose letter was replayed or purged is dead-lettered again only after its key has had another valid
  -- version.
  function dedup.isKnownBad(id, marks, hasLetter)
    for at = 1, #marks, ID do
      local mark = sub(marks, at, at + ID - 1)
      local entry = seen.get(mark)
      if entry and sub(entry, 13, 20) == contentOf(id) then
        touch(mark, entry, UNIQUE)
        return true
      elseif entry and hasLetter(mark) then
        dedup.rememberBad(id, mark)
        return true
      end
    end
    return false
  end

  function dedup.isOlder(id, version, occurrence)
    local entry = seen.get(id)
    return entry and version > 0 and version < struct.unpack('<d', entry, 21) and not isOutdated(entry, occurrence)
  end

  -- A deleted key keeps an entry with no content, so that a stale copy cannot bring it back.
  function dedup.isPublished(id)
    return contentOf(id) ~= NO_CONTENT .. NO_CONTENT
  end

  -- Carries a row over from the key that the endpoint had before.
  -- Rows that shared that key are published under their own.
  function dedup.adopt(id, head, former)
    local entry = seen.get(sub(former, 1, 12))
    if entry and sub(entry, 1, 20) == former and string.byte(entry, ENTRY) == UNIQUE and not seen.get(id) then seen.put(id, head .. fresh) end
  end

  return dedup
end
