-- Reads a range of the records stream as one text, since a client is slow to decode many small strings.
-- KEYS: records
-- ARGV: the id after which to start, the last id, the most entries
-- Returns six lines for each entry: id, endpoint, key, op, data, last. No field holds a line break.
-- The op is `rename` for a delete whose record lives on under another name.
local lines, count = {}, 0
for _, entry in ipairs(redis.call('XRANGE', KEYS[1], '(' .. ARGV[1], ARGV[2], 'COUNT', ARGV[3])) do
  -- The fields stand in the order in which commit.lua writes them.
  local fields = entry[2]
  local op = fields[14] and 'rename' or fields[6]
  lines[count + 1], lines[count + 2], lines[count + 3] = entry[1], fields[2], fields[4]
  lines[count + 4], lines[count + 5], lines[count + 6] = op, fields[8], fields[12] or ''
  count = count + 6
end
return table.concat(lines, '\n')
