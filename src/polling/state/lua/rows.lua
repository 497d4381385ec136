-- Reads the rows that packed-rows.ts has packed.
--   heads: each row as an entry of the dedup table, then a byte for each: kind + 4 * occurrence + 16 with a note
--   lines: for each row its key, its text and, if it has one, its note as JSON
local VALID, INVALID, HELD, DELETE, WITH_NOTE = 0, 1, 2, 3, 16
local NO_NOTE = {}

local function openRows(heads, lines)
  local count = #heads / (ENTRY + 1)
  local rows, lineAt = { count = count, flags = sub(heads, count * ENTRY + 1) }, 1

  function rows.nextLine()
    local from, ending = lineAt, find(lines, '\n', lineAt, true)
    lineAt = ending + 1
    return sub(lines, from, ending - 1)
  end

  function rows.entries(first, last)
    return sub(heads, (first - 1) * ENTRY + 1, last * ENTRY)
  end

  -- Rows must be read in order. One table serves them all, to spare the garbage collector.
  local row = {}
  function rows.read(number)
    local entry, flag = rows.entries(number, number), string.byte(rows.flags, number)
    row.entry, row.id, row.version = entry, idOf(entry), versionOf(entry)
    row.kind, row.occurrence = flag % 4, math.floor(flag / 4) % 4
    row.key = rows.nextLine()
    row.text = rows.nextLine()
    row.note = flag >= WITH_NOTE and cjson.decode(rows.nextLine()) or NO_NOTE
    return row
  end

  return rows
end
