-- Takes, keeps or ends a turn in a pacing group.
-- It works on a full Redis, which never refuses a DEL or what follows one.
-- KEYS: the group, as JSON: who sends, who waits in which order, and when the next request may go
-- ARGV: 'take' or 'end'; the caller; how long it counts as alive, in ms; the most senders; the least time between two
-- starts;
--   for 'take', 1 to pass over the budget; for 'end', the time from the turn's start that its request has used up
-- Returns 0 where the caller has the turn, or else the ms after which to ask again.
local action, caller = ARGV[1], ARGV[2]
local life, most, spacing, last = tonumber(ARGV[3]), tonumber(ARGV[4]), tonumber(ARGV[5]), tonumber(ARGV[6])
local RETRY_MS, LONGEST_WAIT_MS = 10, 500
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local group = cjson.decode(redis.call('GET', KEYS[1]) or '{"members":[],"spacedUntil":0,"restUntil":0,"at":0}')
if now < group.at then group.spacedUntil, group.restUntil = 0, 0 end

local members, own, senders, ahead = {}, nil, 0, 0
for _, member in ipairs(group.members) do
  if member.name == caller then own = member end
  local stays = member == own and action == 'take' or member ~= own and math.abs(now - member.seenAt) < life
  if stays then
    members[#members + 1] = member
    -- One that may pass over the budget overtakes only those that the budget holds back.
    local isOvertaken = last == 1 and not member.urgent and group.restUntil > now
    if member.since then senders = senders + 1 elseif not (own or isOvertaken) then ahead = ahead + 1 end
  end
end

local wait = 0
if action == 'end' then
  if own and own.since then group.restUntil = math.max(group.restUntil, own.since) + last end
else
  own = own or { name = caller }
  if not own.seenAt then members[#members + 1] = own end
  own.seenAt, own.urgent = now, last == 1
  local readyAt = math.max(group.spacedUntil, own.urgent and 0 or group.restUntil)
  if not own.since and (senders + ahead >= most or readyAt > now) then
    wait = math.min(LONGEST_WAIT_MS, math.max(RETRY_MS * (ahead + 1), readyAt - now))
  elseif not own.since then
    own.since, group.spacedUntil, group.restUntil = now, now + spacing, math.min(group.restUntil, now)
  end
end
group.members, group.at = members, now
redis.call('DEL', KEYS[1])
redis.call('SET', KEYS[1], cjson.encode(group), 'PX', 3600000)
return math.ceil(wait)
