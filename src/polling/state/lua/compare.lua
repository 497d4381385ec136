-- Compares rows with the dedup table, and writes nothing.
-- KEYS: seen, shared
-- ARGV: the rows' heads and lines, and the page fact outranksAfter
-- Returns a letter for each row.
--@include polling/state/lua/seen
--@include polling/state/lua/rows
--@include polling/state/lua/dead-letters

local SAME, SUPERSEDED, MISSING, CHANGED = 's', 'o', 'm', 'c'
local seen, rows = openSeen(KEYS[1]), openRows(ARGV[1], ARGV[2])

local function compare(row)
  local stored, content = seen.get(row.id), idAndContentOf(row.entry)
  local isSame = stored and idAndContentOf(stored) == content
  local outranks = stored and (seenAtOf(stored) > tonumber(ARGV[3]) or sharingOf(stored) ~= UNIQUE)
  if outranks and not isSame and row.version > 0 and row.version < versionOf(stored) then return SUPERSEDED end
  if row.kind == DELETE then return stored and not isSame and CHANGED or SAME end
  if row.kind ~= VALID then
    local marks = fromHex(row.note.mark or '')
    for at = 1, #marks, ID do
      if seen.get(sub(marks, at, at + ID - 1)) then return SAME end
    end
    if row.key == '' then return MISSING end
  elseif isSame then
    return SAME
  elseif stored then
    if sharingOf(stored) ~= UNIQUE and redis.call('HEXISTS', KEYS[2], content) == 1 then return SUPERSEDED end
  elseif row.note.former then
    local former = fromHex(row.note.former)
    stored = seen.get(idOf(former))
    if stored and idAndContentOf(stored) == former then return SAME end
  end
  return stored and CHANGED or MISSING
end

local results = {}
for number = 1, rows.count do results[number] = compare(rows.read(number)) end
return table.concat(results)
