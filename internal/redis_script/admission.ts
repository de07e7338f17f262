/**
 * The part of the script that grants permits. A process leaves free what those
 * ahead of it in the line have reserved. A resource is the concurrency limit or a
 * window.
 *
 * A reserved slot stands empty until its process polls, which wastes most of the
 * time of short tasks. So a grant begins a turn of 100 ms, during which the process
 * leaves slots only to those that have fewer than it has.
 */
export const LUA_ADMISSION: string = `
local MIN_POLL_MS, MAX_POLL_MS, MAX_SLEEP_MS, TURN_MS = 25, 500, 10000, 100
local ROUNDING_TOLERANCE = 1 + 1e-13

-- Nobody waits for a longer window than this to drain to another's lower limit.
local MAX_DRAIN_MS = 60000

local turnEndsAt = tonumber(process.turnEndsAt) or 0
local grantedAt = tonumber(root.grantedAt) or 0

-- Returns how much of a resource the tickets reserve, and the capacity to keep
-- to. That is the lowest of their own limits, or those processes would starve.
local function reservedBy(tickets, resource)
  local amount, capacity = 0, resource.capacity
  for _, ticket in ipairs(tickets) do
    local theirCapacity = capacityReservedBy(ticket, resource)
    if theirCapacity then
      amount = amount + amountOf(resource, ticket.cost)
      if resource.per <= MAX_DRAIN_MS then capacity = math.min(capacity, theirCapacity) end
    end
  end
  return amount, capacity
end

-- A process of an earlier release does not say how many slots it has.
local function hasFewerSlots(ticket)
  local running = ticket.fields and ticket.fields.running
  return not running or running < places.ownCount
end

-- Returns 0 if a task can start. Otherwise it returns when to ask again, and the
-- resource that it waits for: the slowest window, or else the concurrency limit.
local function findWait(cost, joinedAt, ticketsAhead, otherTickets)
  local backoffMs = (now - math.max(joinedAt, grantedAt)) / 4
  local waitMs, bottleneck = 0, nil
  for _, window in ipairs(windows) do
    local reserved, capacity = reservedBy(ticketsAhead, window)
    local excess = window.total + reserved + amountOf(window, cost) - capacity * ROUNDING_TOLERANCE
    local freeInMs = excess > 0 and not window.isRemoved and timeToFree(window, excess, backoffMs) or 0
    if freeInMs > waitMs then waitMs, bottleneck = freeInMs, window end
  end
  local slotRivals = now < turnEndsAt and ticketsWhere(otherTickets, hasFewerSlots) or ticketsAhead
  local reserved, limit = reservedBy(slotRivals, places)
  if places.count + reserved >= limit then
    local turnsToWait = 1 + math.floor(reserved / limit)
    waitMs = math.max(waitMs, math.max(backoffMs, MIN_POLL_MS) * turnsToWait)
    bottleneck = bottleneck or places
  end
  -- No wait is certain, as another process may resume, or lower a charge.
  return math.ceil(math.min(math.max(waitMs, pausedUntil() - now), MAX_POLL_MS)), bottleneck
end

-- With no bottleneck, the wait is for a pause.
local function estimateMsPerGrant(cost, bottleneck)
  if not bottleneck then return now - grantedAt end
  if bottleneck == places then return (now - grantedAt) / places.capacity end
  return bottleneck.per * amountOf(bottleneck, cost) / bottleneck.capacity
end

-- Returns how long a process that is far back sleeps: less than it should take to
-- serve those in between. The bounds keep a wrong estimate from costing much.
local function sleepMs(distance, cost, bottleneck)
  local msPerProcess = math.min(math.max(0.9 * estimateMsPerGrant(cost, bottleneck), 1), MIN_POLL_MS)
  return math.ceil(math.min(distance * msPerProcess, MAX_SLEEP_MS))
end

-- Returns how many of the requested permits are granted, when to ask for the rest,
-- and the ticket that the process keeps in its own key, if it is far back.
local function grantPermits()
  local ticket, otherTickets, isInLine = readLine()
  local ticketsAhead = ticketsWhere(otherTickets, function(other) return other.joinedAt < ticket.joinedAt end)
  local function leaveLine()
    if isInLine then call('HDEL', lineKey, message.process) end
  end
  places.count = call('ZCARD', placesKey)
  for index, cost in ipairs(message.asks) do
    local waitMs, bottleneck = findWait(cost, ticket.joinedAt, ticketsAhead, otherTickets)
    if waitMs > 0 then
      if not ticket.fields.number then
        setRoot('joinCount', (tonumber(root.joinCount) or 0) + 1)
        ticket.fields.number = root.joinCount
      end
      local text = formatTicket(ticket, cost, waitMs, bottleneck)
      local distance = distanceFromFront(ticket, ticketsAhead, bottleneck)
      if distance then
        leaveLine()
        return index - 1, math.max(waitMs, sleepMs(distance, cost, bottleneck)), text
      end
      call('HSET', lineKey, message.process, text)
      keepUntil(lineKey, now + waitMs + KEY_GRACE_MS)
      return index - 1, waitMs, ''
    end
    startTask({ id = grantId(message.number, index), cost = cost })
    places.count, places.ownCount = places.count + 1, places.ownCount + 1
    if now >= turnEndsAt then turnEndsAt = math.floor(now) + TURN_MS end
    -- This process has been served, and goes to the back of the line.
    ticket, ticketsAhead = newTicket(), otherTickets
  end
  leaveLine()
  return #message.asks, 0, ''
end
`;
