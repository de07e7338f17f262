/** The first part of the script: its input, and helpers for the other parts. */
export const LUA_COMMON: string = `
local KEY_GRACE_MS = 1000

local call = redis.call
local rootKey, placesKey, lineKey, processKey = KEYS[1], KEYS[2], KEYS[3], KEYS[4]
local message = cjson.decode(ARGV[1])
local clock = call('TIME')
local now = clock[1] * 1000 + clock[2] / 1000

local function readHash(key)
  local flat, hash = call('HGETALL', key), {}
  for i = 1, #flat, 2 do hash[flat[i]] = flat[i + 1] end
  return hash
end

local function readNumber(key, field)
  return tonumber(call('HGET', key, field))
end

-- Makes a key live until a little after the given time, or longer.
local function keepUntil(key, time)
  if now + call('PTTL', key) < time + KEY_GRACE_MS then
    call('PEXPIREAT', key, string.format('%.0f', time + KEY_GRACE_MS))
  end
end

-- Returns the highest score in a sorted set, and the member that has it.
local function lastExpiry(key)
  local last = call('ZRANGE', key, -1, -1, 'WITHSCORES')
  return tonumber(last[2]) or now, last[1]
end

local root, process = readHash(rootKey), readHash(processKey)

-- Changes to the root are collected, so that one command writes them all.
local rootChanges = {}

local function setRoot(field, value)
  root[field] = value
  table.insert(rootChanges, field)
  table.insert(rootChanges, value)
end

local function saveRoot()
  call('HSET', rootKey, unpack(rootChanges))
  rootChanges = {}
end
`;
