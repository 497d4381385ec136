-- Runs the commands that fill ARGV from `at` on, each as its length and then its words.
local function runCommands(at)
  local replies = {}
  while at <= #ARGV do
    local length = tonumber(ARGV[at])
    replies[#replies + 1] = redis.call(unpack(ARGV, at + 1, at + length))
    at = at + length + 1
  end
  return replies
end
