/**
 * The part of the script that grants permits. A process that has to wait leaves
 * a ticket in the line, and later processes leave free what it has reserved. A
 * resource is the concurrency limit or a window.
 */
export const LUA_ADMISSION: string = `
local MIN_POLL_MS, MAX_POLL_MS = 25, 500
local ROUNDING_TOLERANCE = 1 + 1e-13

-- Nobody waits for a longer window than this to drain to another's lower limit.
local MAX_DRAIN_MS = 60000

-- A ticket without 'reserved' is from an earlier release, and reserves everything.
local function parseTicket(text)
  local joinedAt, expiresAt, cost, rest = string.match(text, '(%S+) (%S+) (%S+)(.*)')
  local ticket = { joinedAt = tonumber(joinedAt), expiresAt = tonumber(expiresAt), cost = tonumber(cost) }
  if rest ~= '' then
    ticket.reserved = {}
    for name, capacity in string.gmatch(rest, '(%S+)=(%S+)') do
      ticket.reserved[name] = tonumber(capacity)
    end
  end
  return ticket
end

-- Returns this process's ticket, if it has one, and the tickets of the others.
local function readLine()
  local own, others = nil, {}
  for processId, text in pairs(readHash(lineKey)) do
    local ticket = parseTicket(text)
    if ticket.expiresAt <= now then call('HDEL', lineKey, processId)
    elseif processId == message.process then own = ticket
    else table.insert(others, ticket) end
  end
  return own, others
end

-- Returns how much of a resource the tickets reserve, and the capacity to keep
-- to. That is the lowest of their own limits, or those processes would starve.
local function reservedBy(tickets, resource)
  local amount, capacity = 0, resource.capacity
  for _, ticket in ipairs(tickets) do
    local theirCapacity = not ticket.reserved and capacity or ticket.reserved[resource.name]
    if theirCapacity then
      amount = amount + amountOf(resource, ticket.cost)
      if resource.per <= MAX_DRAIN_MS then capacity = math.min(capacity, theirCapacity) end
    end
  end
  return amount, capacity
end

-- Returns 0 if a task can start. Otherwise it returns when to ask again, and the
-- resource that it waits for: the slowest window, or else the concurrency limit.
local function findWait(cost, ticketsAhead, joinedAt)
  local backoffMs = (now - math.max(joinedAt, tonumber(root.grantedAt) or 0)) / 4
  local waitMs, bottleneck = 0, nil
  for _, window in ipairs(windows) do
    local reserved, capacity = reservedBy(ticketsAhead, window)
    local excess = window.total + reserved + amountOf(window, cost) - capacity * ROUNDING_TOLERANCE
    local freeInMs = excess > 0 and not window.isRemoved and timeToFree(window, excess, backoffMs) or 0
    if freeInMs > waitMs then waitMs, bottleneck = freeInMs, window end
  end
  local reserved, limit = reservedBy(ticketsAhead, places)
  if places.count + reserved >= limit then
    local turnsToWait = 1 + math.floor(reserved / limit)
    waitMs = math.max(waitMs, math.max(backoffMs, MIN_POLL_MS) * turnsToWait)
    bottleneck = bottleneck or places
  end
  -- No wait is certain, as another process may resume, or lower a charge.
  return math.ceil(math.min(math.max(waitMs, pausedUntil() - now), MAX_POLL_MS)), bottleneck
end

-- A ticket reserves its bottleneck. It also keeps the slower windows that it has
-- already waited for, or others would fill those again while it waits.
local function writeTicket(ticket, cost, waitMs, bottleneck)
  local expiresAt = now + waitMs + KEY_GRACE_MS
  local text = string.format('%.3f %.3f %.17g reserves', ticket.joinedAt, expiresAt, cost)
  for _, resource in ipairs({ places, unpack(windows) }) do
    local isKept = ticket.reserved[resource.name] and not resource.isRemoved
      and (not bottleneck or resource.per >= bottleneck.per)
    if resource == bottleneck or isKept then
      text = text .. string.format(' %s=%.17g', resource.name, resource.capacity)
    end
  end
  call('HSET', lineKey, message.process, text)
  keepUntil(lineKey, expiresAt)
end

-- Returns how many of the requested permits are granted, and when to ask for the rest.
local function grantPermits()
  local newTicket = { joinedAt = now, reserved = {} }
  local storedTicket, otherTickets = readLine()
  local ticket, ticketsAhead = storedTicket or newTicket, {}
  for _, other in ipairs(otherTickets) do
    if other.joinedAt < ticket.joinedAt then table.insert(ticketsAhead, other) end
  end
  places.count = call('ZCARD', placesKey)
  for index, cost in ipairs(message.asks) do
    local waitMs, bottleneck = findWait(cost, ticketsAhead, ticket.joinedAt)
    if waitMs > 0 then
      writeTicket(ticket, cost, waitMs, bottleneck)
      return index - 1, waitMs
    end
    startTask({ id = grantId(message.number, index), cost = cost })
    places.count = places.count + 1
    -- This process has had its turn, and goes to the back of the line.
    ticket, ticketsAhead = newTicket, otherTickets
  end
  if storedTicket then call('HDEL', lineKey, message.process) end
  return #message.asks, 0
end
`;
