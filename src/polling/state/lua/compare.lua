-- Holds rows against the dedup table, and writes nothing.
-- KEYS: seen, shared
-- ARGV: the rows' heads and lines, as commit.lua takes them, and the page fact outranksAfter
-- Returns a letter for each row: s (the same, or superseded), m (missing) or c (changed).
--@include polling/state/lua/seen
--@include polling/state/lua/dead-letters

local VALID, DELETE, WITH_NOTE = 0, 3, 16
local seen, heads = openSeen(KEYS[1]), ARGV[1]
local rows, nextLine = #heads / (ENTRY + 1), string.gmatch(ARGV[2], '([^\n]*)\n')

local function compare(kind, head, note)
  local entry = seen.get(sub(head, 1, 12))
  local version = unpackBytes('<d', head, 21)
  local outranks = entry and (unpackBytes('<I4', entry, 33) > tonumber(ARGV[3]) or string.byte(entry, ENTRY) > 0)
  if outranks and version > 0 and version < unpackBytes('<d', entry, 21) then return 's' end
  if kind == DELETE then return entry and sub(entry, 1, 20) ~= sub(head, 1, 20) and 'c' or 's' end
  if kind ~= VALID then
    local marks = fromHex(note.mark or '')
    for at = 1, #marks, 12 do
      if seen.get(sub(marks, at, at + 11)) then return 's' end
    end
  elseif entry then
    if sub(entry, 1, 20) == sub(head, 1, 20) or redis.call('HEXISTS', KEYS[2], sub(head, 1, 20)) == 1 then return 's' end
  elseif note.former then
    entry = seen.get(sub(fromHex(note.former), 1, 12))
    if entry and sub(entry, 1, 20) == fromHex(note.former) then return 's' end
  end
  return entry and 'c' or 'm'
end

local results = {}
for row = 1, rows do
  local flag = string.byte(heads, rows * ENTRY + row)
  nextLine()
  nextLine()
  results[row] = compare(flag % 4, sub(heads, (row - 1) * ENTRY + 1, row * ENTRY), flag >= WITH_NOTE and cjson.decode(nextLine()) or {})
end
return table.concat(results)
