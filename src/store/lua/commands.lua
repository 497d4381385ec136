-- Runs commands that come as one string: for each its number of words, and for each word its length and its bytes.
local function runCommands(packed)
  local replies, at, unpackBytes = {}, 1, struct.unpack
  while at <= #packed do
    local words, count = {}, nil
    count, at = unpackBytes('<I4', packed, at)
    for word = 1, count do words[word], at = unpackBytes('<I4c0', packed, at) end
    replies[#replies + 1] = redis.call(unpack(words))
  end
  return replies
end
