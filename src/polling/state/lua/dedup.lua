-- Decides whether a valid row is new. Rows that share a key would otherwise take turns at looking changed,
-- so each of them is remembered in the `shared` hash, with the last complete poll (round) that listed it.
--
-- A row is { id, entry, version, occurrence }, where `entry` is what the table would hold of it.
local FIRST, SAME_PAGE = 0, 1
local MAX_REPLICA_LAG_SECONDS = 300

-- `page`: see CommitFacts in page-commit.ts. `keylessAt`: when the newest dead letter with no key arrived.
local function openDedup(seen, shared, page, keylessAt)
  local dedup = { notUnique = 0 }

  local function rememberRow(idAndContent)
    redis.call('HSET', shared, idAndContent, struct.pack('<I4I4', page.round, page.now))
  end

  local function roundOf(idAndContent)
    local stored = redis.call('HGET', shared, idAndContent)
    return stored and (unpackBytes('<I4', stored))
  end

  -- A list shows its rows again in each round. A feed does not, so there a row of an earlier round is a new version.
  local function isCurrent(round)
    return round and (page.fromJob or round >= page.round - (page.isFeed and 0 or 1))
  end

  -- Keeps a known row from being swept, with few writes.
  local function touch(stored, sharing, order)
    if order or sharing ~= sharingOf(stored) or page.now - seenAtOf(stored) > page.refreshAfter then
      local entry = entryOf(idAndContentOf(stored), order or orderOf(stored), previousOf(stored), page.now, sharing)
      seen.put(idOf(stored), entry)
    end
  end

  local function isKnownSibling(row, stored)
    local sharing = sharingOf(stored)
    local round = sharing ~= UNIQUE and roundOf(idAndContentOf(row.entry))
    if row.occurrence ~= FIRST then return round or contentStartOf(row.entry) == previousOf(stored) end
    -- What looked like a shared key may have been one row that changed during a poll, and has now changed back.
    if sharing == SUSPECTED and not isCurrent(roundOf(idAndContentOf(stored))) then return false end
    return isCurrent(round) or (round and row.version > 0 and sharing == SHARED)
  end

  -- An older row, met after a newer one with its key, is another row if no replica can explain it. One page cannot
  -- list a row twice, and a replica lags by minutes at most. A file, though, may list one row's whole history.
  local function isOtherRow(row, stored)
    if page.fromImportOrReplay or row.occurrence == FIRST then return false end
    return row.occurrence == SAME_PAGE or versionOf(stored) < (page.now - MAX_REPLICA_LAG_SECONDS) * 1000
  end

  -- An older row is a stale copy only for as long as a replica can lag. If the WMS still lists it then, it is current.
  local function wmsWentBack(row, stored)
    return row.occurrence == FIRST and not page.fromImportOrReplay and seenAtOf(stored) <= page.outranksAfter
  end

  -- How a row stands to the stored version of its key. It changes nothing.
  local function fateOf(row, stored)
    if not stored then return 'first_version' end
    if contentOf(row.entry) == contentOf(stored) then return 'unchanged' end
    local isOlder = row.version > 0 and row.version < versionOf(stored)
    if isKnownSibling(row, stored) then
      return isOlder and not isOtherRow(row, stored) and 'stale_sibling' or 'known_sibling'
    end
    if not isOlder then return 'next_version' end
    if sharingOf(stored) == UNIQUE and wmsWentBack(row, stored) then return 'restored_version' end
    return isOtherRow(row, stored) and 'older_sibling' or 'stale_copy'
  end

  local IS_NEW = { first_version = true, next_version = true, restored_version = true, older_sibling = true }

  -- Notes what a row that differs from the stored one shows of its key. Returns how surely that is shared.
  local function judgeSharing(row, stored, fate)
    local sharing, storedVersion = sharingOf(stored), versionOf(stored)
    if fate == 'stale_copy' or fate == 'stale_sibling' then
      if row.occurrence ~= FIRST then dedup.notUnique = dedup.notUnique + 1 end
      return sharing
    end
    local hasOrder = row.version > 0 and storedVersion > 0
    local isOlder, isNewer = hasOrder and row.version < storedVersion, hasOrder and row.version > storedVersion
    if row.occurrence == SAME_PAGE or (row.occurrence ~= FIRST and not isNewer) then
      dedup.notUnique = dedup.notUnique + 1
      if row.occurrence == SAME_PAGE or not roundOf(idAndContentOf(stored)) then rememberRow(idAndContentOf(stored)) end
      return math.max(sharing, (row.occurrence == SAME_PAGE or isOlder) and SHARED or SUSPECTED)
    end
    return sharing == SUSPECTED and fate ~= 'known_sibling' and UNIQUE or sharing
  end

  local function noteUnchanged(row, stored)
    if sharingOf(stored) ~= UNIQUE then rememberRow(idAndContentOf(stored)) end
    -- The same content can come with a later version, where the changed time is stripped from the record.
    local isLater = row.version > versionOf(stored)
    -- Seen now, it must outrank a dead letter that may turn out to have its key.
    local passesLetter = orderOf(stored) <= 0 and arrivalOf(stored) < keylessAt
    touch(stored, sharingOf(stored), (isLater or passesLetter) and orderOf(row.entry))
  end

  function dedup.isNew(row)
    return IS_NEW[fateOf(row, seen.get(row.id))]
  end

  -- Stores the row. Returns 'new', 'known' or 'stale', and whether another row with its key may still be listed.
  function dedup.admit(row)
    local stored = seen.get(row.id)
    local fate = fateOf(row, stored)
    if fate == 'first_version' then
      seen.put(row.id, row.entry)
      return 'new', false
    elseif fate == 'unchanged' then
      noteUnchanged(row, stored)
      return 'known', sharingOf(stored) ~= UNIQUE
    end
    local sharing = judgeSharing(row, stored, fate)
    if sharing ~= UNIQUE and fate ~= 'stale_copy' then rememberRow(idAndContentOf(row.entry)) end
    if not IS_NEW[fate] then
      touch(stored, sharing)
      return fate == 'stale_copy' and sharing == UNIQUE and row.occurrence == FIRST and 'stale' or 'known', true
    end
    local keepsVersion = fate ~= 'restored_version' and versionOf(stored) > row.version
    local order = orderOf(keepsVersion and stored or row.entry)
    seen.put(row.id, entryOf(idAndContentOf(row.entry), order, contentStartOf(stored), page.now, sharing))
    return 'new', false
  end

  -- Notes that a valid and an invalid row share this key.
  function dedup.markShared(id)
    local stored = seen.get(id)
    if stored then touch(stored, SHARED) end
  end

  -- Where rows have no versions, a key's dead letters are kept while complete polls still list a bad row with that key.
  function dedup.noteBadRow(id)
    rememberRow(id .. NO_CONTENT)
  end

  function dedup.badRowHasLeft(id)
    local round = roundOf(id .. NO_CONTENT)
    return round and not isCurrent(round)
  end

  local function publishedContent(id)
    local stored = seen.get(id)
    return stored and contentOf(stored) or NO_CONTENT
  end

  -- A bad payload is remembered as entries named by its marks. They hold the content that its key then had.
  function dedup.rememberBad(id, marks, arrival)
    local content = publishedContent(id)
    for at = 1, #marks, ID do
      local mark = sub(marks, at, at + ID - 1)
      seen.put(mark, entryOf(mark .. content, -arrival, NO_PREVIOUS, page.now, UNIQUE))
    end
  end

  function dedup.forgetBad(marks)
    for at = 1, #marks, ID do seen.put(sub(marks, at, at + ID - 1), '') end
  end

  -- When a bad payload last came. Nil where that is not stored.
  function dedup.arrivalOfBad(marks)
    local latest
    for at = 1, #marks, ID do
      local stored = seen.get(sub(marks, at, at + ID - 1))
      if stored and orderOf(stored) < 0 then latest = math.max(latest or 0, arrivalOf(stored)) end
    end
    return latest
  end

  -- A payload whose letter was replayed or purged is dead-lettered again only after its key has had another version.
  function dedup.isKnownBad(id, marks, arrival, hasLetter)
    for at = 1, #marks, ID do
      local mark = sub(marks, at, at + ID - 1)
      local stored = seen.get(mark)
      if stored and (contentOf(stored) == publishedContent(id) or hasLetter(mark)) then
        dedup.rememberBad(id, mark, arrival)
        return true
      end
    end
    return false
  end

  function dedup.isOlder(row)
    local stored = seen.get(row.id)
    return stored and row.version > 0 and row.version < versionOf(stored) and not wmsWentBack(row, stored)
  end

  -- Where rows have no versions, the one that arrived last is the newest.
  function dedup.arrivedLater(id, arrival)
    local stored = seen.get(id)
    return stored and sharingOf(stored) == UNIQUE and arrivalOf(stored) > arrival
  end

  -- A deleted key keeps an entry with no content, so that a stale copy cannot bring it back.
  function dedup.isPublished(id)
    return publishedContent(id) ~= NO_CONTENT
  end

  -- Carries a row over from the key that the endpoint had before. Rows that shared that key are published anew.
  function dedup.adopt(row, former)
    local stored = seen.get(idOf(former))
    local isSameRow = stored and idAndContentOf(stored) == former and sharingOf(stored) == UNIQUE
    if isSameRow and not seen.get(row.id) then seen.put(row.id, row.entry) end
  end

  return dedup
end
