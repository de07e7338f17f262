/**
 * The part of the script that keeps the line. A process that has to wait leaves a
 * ticket there, which says what it reserves.
 *
 * Every run reads the whole line, so only the processes at its front have a
 * ticket. Any other keeps its seniority in its own key, sleeps in proportion to
 * its distance from the front, and gets a ticket once it finds itself near.
 */
export const LUA_LINE: string = `
local MAX_TICKETS_AHEAD = 10

-- A ticket without 'fields' is from the first release, and reserves everything.
-- A field is a reserved resource with the process's own capacity, 'number' (in
-- the order of joining) or 'running' (how many slots the process has).
local function parseTicket(text)
  local joinedAt, expiresAt, cost, rest = string.match(text, '(%S+) (%S+) (%S+)(.*)')
  local ticket = { joinedAt = tonumber(joinedAt), expiresAt = tonumber(expiresAt), cost = tonumber(cost) }
  if rest ~= '' then
    ticket.fields = {}
    for name, value in string.gmatch(rest, '(%S+)=(%S+)') do ticket.fields[name] = tonumber(value) end
  end
  return ticket
end

local function newTicket() return { joinedAt = now, fields = {} } end

-- Returns this process's ticket, the tickets of the others, and whether its own is in the line.
local function readLine()
  local own, others = nil, {}
  for processId, text in pairs(readHash(lineKey)) do
    local ticket = parseTicket(text)
    if ticket.expiresAt <= now then call('HDEL', lineKey, processId)
    elseif processId == message.process then own = ticket
    else table.insert(others, ticket) end
  end
  local kept = process.ticket and process.ticket ~= '' and parseTicket(process.ticket)
  return own or kept or newTicket(), others, own ~= nil
end

local function ticketsWhere(tickets, isWanted)
  local wanted = {}
  for _, ticket in ipairs(tickets) do
    if isWanted(ticket) then table.insert(wanted, ticket) end
  end
  return wanted
end

-- Returns the capacity under which a ticket reserves a resource, or nil if it does not.
local function capacityReservedBy(ticket, resource)
  if ticket.fields then return ticket.fields[resource.name] end
  return resource.capacity
end

-- Returns how many processes joined between the front of the line and this
-- ticket, or nil if it belongs to the front.
local function distanceFromFront(ticket, ticketsAhead, bottleneck)
  local rivals = ticketsWhere(ticketsAhead, function(other)
    return not bottleneck or capacityReservedBy(other, bottleneck)
  end)
  if #rivals < MAX_TICKETS_AHEAD then return nil end
  local distance = ticket.fields.number
  for _, rival in ipairs(rivals) do
    local number = rival.fields and rival.fields.number or ticket.fields.number
    distance = math.min(distance, ticket.fields.number - number)
  end
  return distance
end

-- A ticket reserves its bottleneck. It also keeps the slower windows that it has
-- already waited for, or others would fill those again while it waits.
local function formatTicket(ticket, cost, waitMs, bottleneck)
  local text = string.format('%.3f %.3f %.17g reserves number=%d running=%d',
    ticket.joinedAt, now + waitMs + KEY_GRACE_MS, cost, ticket.fields.number, places.ownCount)
  for _, resource in ipairs({ places, unpack(windows) }) do
    local isKept = ticket.fields[resource.name] and not resource.isRemoved
      and (not bottleneck or resource.per >= bottleneck.per)
    if resource == bottleneck or isKept then
      text = text .. string.format(' %s=%.17g', resource.name, resource.capacity)
    end
  end
  return text
end
`;
