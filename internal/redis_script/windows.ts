/**
 * The part of the script that keeps the sliding windows. A window is a sorted
 * set of shares, one for each task that still counts, and a hash of their amounts.
 */
export const LUA_WINDOWS: string = `
-- These bound the work of one call, however large a window is.
local MAX_PURGED, MAX_SCANNED = 1000, 64

local windows = message.windows
for index, window in ipairs(windows) do
  window.key, window.amountsKey = KEYS[3 + 2 * index], KEYS[4 + 2 * index]
end

local function amountOf(window, cost)
  -- A huge charge would round the other costs out of the total.
  return window.byCost and math.min(cost, 1024 * window.capacity) or 1
end

local function setAmount(window, id, amount)
  -- In a window by count every amount is 1, which saves reading the old one.
  local oldAmount = window.byCost and readNumber(window.amountsKey, id) or 1
  local isNew = call('HSET', window.amountsKey, id, amount) == 1
  window.total = window.total + amount - (isNew and 0 or oldAmount)
end

local function putShare(window, id, cost, expiresAt)
  setAmount(window, id, amountOf(window, cost))
  call('ZADD', window.key, expiresAt, id)
end

local function removeShare(window, id)
  window.total = window.total - (readNumber(window.amountsKey, id) or 0)
  call('ZREM', window.key, id)
  call('HDEL', window.amountsKey, id)
end

local function loadWindow(window)
  window.total = readNumber(window.amountsKey, 'total') or 0
  window.shareCount = call('ZCARD', window.key)
  window.amountCount = math.max(call('HLEN', window.amountsKey) - 1, 0)
end

-- Makes the amounts and their total match the shares. It visits every share.
local function rebuildAmounts(window)
  local unmatched = readHash(window.amountsKey)
  window.total = 0
  for _, id in ipairs(call('ZRANGE', window.key, 0, -1)) do
    if unmatched[id] then window.total = window.total + unmatched[id]
    else setAmount(window, id, amountOf(window, 0)) end
    unmatched[id] = nil
  end
  unmatched.total = nil
  for id in pairs(unmatched) do call('HDEL', window.amountsKey, id) end
end

local function purgeExpiredShares(window)
  local expired = call('ZRANGEBYSCORE', window.key, '-inf', now, 'LIMIT', 0, MAX_PURGED)
  for _, id in ipairs(expired) do removeShare(window, id) end
  -- Where the total can be known exactly, it is, so that no error can build up.
  local shareCount = window.shareCount - #expired
  if shareCount == 0 or not window.byCost then window.total = shareCount end
end

-- Returns the time until the given amount will have expired. If that cannot be
-- known yet, it returns when to look again.
local function timeToFree(window, amount, minPollMs)
  local scanCount = window.byCost and MAX_SCANNED or math.min(math.ceil(amount), MAX_SCANNED)
  local oldest = call('ZRANGE', window.key, 0, scanCount - 1, 'WITHSCORES')
  local ids = {}
  for i = 1, #oldest, 2 do table.insert(ids, oldest[i]) end
  local amounts = #ids > 0 and call('HMGET', window.amountsKey, unpack(ids)) or {}
  local waitMs = window.per
  for i, shareAmount in ipairs(amounts) do
    waitMs = oldest[2 * i] - now
    amount = amount - (tonumber(shareAmount) or 0)
    if amount <= 0 then break end
  end
  if amount > 0 then return math.max(math.min(waitMs, window.per), minPollMs, 1) end
  -- A share that outlasts 'per' may belong to a running task, which can end at any time.
  return math.max(math.min(waitMs, math.max(window.per, minPollMs)), 1)
end
`;
