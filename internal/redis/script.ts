/** Of the keys and what they hold. Processes of two releases share them. */
export const LAYOUT = 1;

/** Opens the error for a quota that is stored in another layout. */
export const OTHER_LAYOUT = "BIDELAYOUT";

/** One exchange. `store.ts` says what it is given, and `docs/redis.md` the keys. */
export const SCRIPT: string = `
-- Always true:
-- * Every time is Redis's own, in milliseconds, and every key expires.
-- * A task has a place, and a share of each window. Each is scored with the time
--   when it lapses, so that nothing of a dead process stays.
-- * A window's total is the sum of its amounts.
-- * Nobody takes the room that a process ahead in the line has asked for.
-- * An exchange or an event that arrives twice counts once, and grants that their
--   process never heard of are taken back.
-- * The work of one call does not grow with the size of a window.

local MOST_PURGED, MOST_SCANNED = 1000, 64
local POLL, LONGEST_WAIT, GRACE = 25, 500, 1000
local ROUNDING = 1 + 1e-13

local call = redis.call
local root, places, line, record = KEYS[1], KEYS[2], KEYS[3], KEYS[4]
local message = cjson.decode(ARGV[1])
local clock = call('TIME')
local now = clock[1] * 1000 + clock[2] / 1000
local windows = message.windows

local function numberAt(key, field)
  return tonumber(call('HGET', key, field))
end

local function keepUntil(key, time)
  if now + call('PTTL', key) < time + GRACE then
    call('PEXPIREAT', key, string.format('%.0f', time + GRACE))
  end
end

local function lastLapse(key)
  return tonumber(call('ZRANGE', key, -1, -1, 'WITHSCORES')[2]) or now
end

-- Windows

local function amountOf(window, cost)
  -- A vast charge would round the others out of the total.
  return window.byCost and math.min(cost, 1024 * window.capacity) or 1
end

local function setAmount(window, id, amount)
  window.total = window.total + amount - (numberAt(window.amounts, id) or 0)
  call('HSET', window.amounts, id, amount)
end

local function putShare(window, id, cost, lapse)
  setAmount(window, id, amountOf(window, cost))
  call('ZADD', window.shares, lapse, id)
end

local function dropShare(window, id)
  window.total = window.total - (numberAt(window.amounts, id) or 0)
  call('HDEL', window.amounts, id)
  call('ZREM', window.shares, id)
end

local function openWindow(window, shares, amounts)
  window.shares, window.amounts = shares, amounts
  window.total = numberAt(amounts, 'total') or 0
  local lapsed = call('ZRANGEBYSCORE', shares, '-inf', now, 'LIMIT', 0, MOST_PURGED)
  for _, id in ipairs(lapsed) do dropShare(window, id) end
  if call('EXISTS', shares) == 0 then
    -- Back to exactly 0, whatever rounding has left over.
    window.total = 0
    call('DEL', amounts)
  end
end

local function closeWindow(window)
  local lapse = lastLapse(window.shares)
  call('HSET', window.amounts, 'total', window.total)
  for _, key in ipairs({ window.shares, window.amounts, root }) do
    keepUntil(key, lapse)
  end
end

-- How long until that much has lapsed, or until it is worth looking again.
local function timeToFree(window, amount)
  local oldest = call('ZRANGE', window.shares, 0, MOST_SCANNED - 1, 'WITHSCORES')
  local wait = window.per
  for i = 1, #oldest, 2 do
    wait = oldest[i + 1] - now
    amount = amount - (numberAt(window.amounts, oldest[i]) or 0)
    if amount <= 0 then break end
  end
  -- A task that still runs may end at any moment.
  return math.max(math.min(wait, window.per), 1)
end

-- Tasks

local function hold(id, cost)
  local leaseEnd = now + message.lease
  call('ZADD', places, leaseEnd, id)
  for _, window in ipairs(windows) do
    if window.fromEnd then putShare(window, id, cost, leaseEnd + window.per) end
  end
end

local function start(id, cost)
  hold(id, cost)
  for _, window in ipairs(windows) do
    if not window.fromEnd then putShare(window, id, cost, now + window.per) end
  end
end

local function refund(id)
  call('ZREM', places, id)
  for _, window in ipairs(windows) do dropShare(window, id) end
end

local function grantId(exchange, index)
  return string.format('%s:%d:%d', message.process, exchange, index)
end

local function pauseUntil(time)
  if time > (numberAt(root, 'pausedUntil') or now) then
    call('HSET', root, 'pausedUntil', time)
    keepUntil(root, time)
  end
end

local apply = {}

function apply.finish(event)
  call('ZREM', places, event.id)
  for _, window in ipairs(windows) do
    if window.fromEnd then putShare(window, event.id, event.cost, now + window.per) end
  end
end

function apply.charge(event)
  for _, window in ipairs(windows) do
    if numberAt(window.amounts, event.id) then
      setAmount(window, event.id, amountOf(window, event.cost))
    end
  end
end

function apply.refund(event) refund(event.id) end
function apply.pause(event) pauseUntil(now + event.ms) end
function apply.resume() call('HDEL', root, 'pausedUntil') end

-- The line

-- When this process joined it, and the costs that others ask for: those ahead of
-- it, and all.
local function readLine()
  local entries, tickets, since = call('HGETALL', line), {}, now
  for i = 1, #entries, 2 do
    local process = entries[i]
    local joined, lapse, cost = string.match(entries[i + 1], '(%S+) (%S+) (%S+)')
    if tonumber(lapse) <= now then call('HDEL', line, process)
    elseif process == message.process then since = tonumber(joined)
    else table.insert(tickets, { joined = tonumber(joined), cost = tonumber(cost) }) end
  end
  local ahead, all = {}, {}
  for _, ticket in ipairs(tickets) do
    table.insert(all, ticket.cost)
    if ticket.joined < since then table.insert(ahead, ticket.cost) end
  end
  return since, ahead, all
end

local function standInLine(since, cost, wait)
  local lapse = now + wait + GRACE
  call('HSET', line, message.process, string.format('%.3f %.3f %.17g', since, lapse, cost))
  keepUntil(line, lapse)
end

-- 0 if a task fits, with room left for one of each of the reserved costs.
local function waitFor(cost, reserved)
  local wait = math.max((numberAt(root, 'pausedUntil') or now) - now, 0)
  if call('ZCARD', places) + #reserved >= message.limit then
    wait = math.max(wait, POLL * (1 + math.floor(#reserved / message.limit)))
  end
  for _, window in ipairs(windows) do
    local wanted = window.total + amountOf(window, cost)
    for _, other in ipairs(reserved) do wanted = wanted + amountOf(window, other) end
    local excess = wanted - window.capacity * ROUNDING
    if excess > 0 then wait = math.max(wait, timeToFree(window, excess)) end
  end
  -- Another process may resume, or charge less.
  return math.ceil(math.min(wait, LONGEST_WAIT))
end

-- Gives how many of the asks may start, and when to come again for the rest.
local function admit()
  local since, ahead, all = readLine()
  call('HDEL', line, message.process)
  for index, cost in ipairs(message.asks) do
    local wait = waitFor(cost, ahead)
    if wait > 0 then
      standInLine(since, cost, wait)
      return index - 1, wait
    end
    start(grantId(message.number, index), cost)
    -- It has had its turn, and is now the last.
    since, ahead = now, all
  end
  return #message.asks, 0
end

-- The exchange

local function openRoot()
  call('HSETNX', root, 'layout', ${LAYOUT})
  call('HSETNX', root, 'born', math.floor(now))
  keepUntil(root, now + message.memory)
  -- Newer than a root that this process saw, and that cannot have expired yet.
  local born = numberAt(root, 'born')
  if born > message.seenAt and born < message.seenAt + message.memory then
    pauseUntil(born + message.pauseAfterLoss)
  end
end

local function catchUpWithProcess(latest)
  if latest > message.heard then
    for index = 1, numberAt(record, 'granted') do refund(grantId(latest, index)) end
  end
  local applied = numberAt(record, 'applied') or 0
  for index, event in ipairs(message.events) do
    if message.eventsBefore + index > applied then apply[event.kind](event) end
  end
  for _, task in ipairs(message.holds) do hold(task.id, task.cost) end
end

local function answer(granted, wait)
  return { message.number, granted, wait, math.floor(now) }
end

local layout = call('HGET', root, 'layout')
if layout and layout ~= '${LAYOUT}' then
  return redis.error_reply('${OTHER_LAYOUT} ' .. layout)
end

local latest = numberAt(record, 'latest') or 0
if message.number < latest then return answer(0, POLL) end
if message.number == latest then return answer(numberAt(record, 'granted'), POLL) end

openRoot()
call('ZREMRANGEBYSCORE', places, '-inf', now)
for index, window in ipairs(windows) do
  openWindow(window, KEYS[3 + 2 * index], KEYS[4 + 2 * index])
end
catchUpWithProcess(latest)
local granted, wait = admit()
for _, window in ipairs(windows) do closeWindow(window) end
keepUntil(places, lastLapse(places))
call('HSET', record, 'latest', message.number, 'granted', granted,
  'applied', message.eventsBefore + #message.events)
keepUntil(record, now + message.memory)
return answer(granted, wait)
`;
