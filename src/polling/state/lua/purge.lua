-- Removes dead letters. Their marks stay in the dedup table, so the same rows are not dead-lettered again.
-- KEYS: dead, dead-keys
-- ARGV: stream ids
-- Returns how many there were.
--@include polling/state/lua/dead-letters

local dead, removed = openDead(KEYS[1], KEYS[2]), 0
for _, id in ipairs(ARGV) do
  if dead.remove(id) then removed = removed + 1 end
end
return removed
