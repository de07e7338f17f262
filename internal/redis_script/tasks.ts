/** The part of the script that records the life of tasks, and applies events. */
export const LUA_TASKS: string = `
local places = { name = 'places', key = placesKey, capacity = message.limit, per = 0, ownCount = message.running or 0 }

local function grantId(syncNumber, index)
  return string.format('%s:%d:%d', message.process, syncNumber, index)
end

-- Returns for how long after its end a task counts in a window, if it does. A
-- task that started before an update keeps the periods that it started with.
local function periodAfterEnd(task, window)
  if task.periodsAfterEnd then return task.periodsAfterEnd[window.name] end
  return window.fromEnd and not window.isRemoved and window.per
end

-- Makes the task count as if it ended at the given time.
local function countFromEnd(task, endsAt)
  for _, window in ipairs(windows) do
    local period = periodAfterEnd(task, window)
    if period then putShare(window, task.id, task.cost, endsAt + period) end
  end
end

local function renewLease(task)
  call('ZADD', placesKey, now + message.lease, task.id)
  countFromEnd(task, now + message.lease)
end

local function startTask(task)
  renewLease(task)
  for _, window in ipairs(windows) do
    if not window.fromEnd and not window.isRemoved then
      putShare(window, task.id, task.cost, now + window.per)
    end
  end
end

-- Network delay varies, so this keeps one process's calls in their true order.
local lastCalledAt = tonumber(process.lastCalledAt) or 0
local function timeOfCall(event)
  lastCalledAt = math.max(math.floor(now - event.ageMs), lastCalledAt)
  return lastCalledAt
end

local resumedAt = tonumber(root.resumedAt) or 0
local eventHandlers = {}

function eventHandlers.finish(task)
  call('ZREM', placesKey, task.id)
  countFromEnd(task, now)
end

function eventHandlers.charge(task)
  for _, window in ipairs(windows) do
    if readNumber(window.amountsKey, task.id) then
      setAmount(window, task.id, amountOf(window, task.cost))
    end
  end
end

function eventHandlers.refund(task)
  call('ZREM', placesKey, task.id)
  for _, window in ipairs(windows) do removeShare(window, task.id) end
end

function eventHandlers.pause(event)
  local calledAt = timeOfCall(event)
  if calledAt >= resumedAt then addPause(calledAt, now - event.ageMs + event.ms) end
end

function eventHandlers.resume(event)
  local calledAt = timeOfCall(event)
  resumedAt = math.max(calledAt, resumedAt)
  endPausesCalledBy(calledAt)
end

local function refundGrants(syncNumber, count)
  for index = 1, count do eventHandlers.refund({ id = grantId(syncNumber, index) }) end
end

-- Takes back the grants of a run whose reply was lost, or that was interrupted.
local function refundUnreceivedGrants()
  local latest = tonumber(process.latest) or 0
  if latest > message.heard then refundGrants(latest, tonumber(process.granted)) end
  local syncNumber, count = string.match(process.granting or '', '(%d+) (%d+)')
  if syncNumber then refundGrants(tonumber(syncNumber), tonumber(count)) end
end

local function applyNewEvents()
  local appliedCount = tonumber(process.applied) or 0
  for index, event in ipairs(message.events) do
    if message.eventsBefore + index > appliedCount then eventHandlers[event.kind](event) end
  end
  if resumedAt > 0 then setRoot('resumedAt', resumedAt) end
end
`;
