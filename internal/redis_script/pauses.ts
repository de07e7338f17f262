/**
 * The part of the script that keeps the pauses. A `pause` or `resume` can reach
 * Redis late, so each counts as of the time when it was called.
 */
export const LUA_PAUSES: string = `
local MAX_PAUSES = 16

-- Newest first, and each ends later than the one before it.
local pauses = {}

local function pausedUntil()
  return #pauses > 0 and pauses[#pauses].endsAt or 0
end

local function addPause(calledAt, endsAt)
  local candidates = pauses
  table.insert(candidates, { calledAt = calledAt, endsAt = math.ceil(endsAt) })
  table.sort(candidates, function(a, b) return a.calledAt > b.calledAt end)
  pauses = {}
  for _, pause in ipairs(candidates) do
    if pause.endsAt > math.max(pausedUntil(), now) then
      -- Beyond the maximum, the oldest pauses merge into one that covers them.
      if #pauses < MAX_PAUSES then table.insert(pauses, pause)
      else pauses[#pauses].endsAt = pause.endsAt end
    end
  end
end

local function endPausesCalledBy(time)
  while #pauses > 0 and pauses[#pauses].calledAt <= time do table.remove(pauses) end
end

-- Earlier releases read and write only 'pausedUntil', so it has the last word.
local function loadPauses()
  local storedEnd = math.ceil(tonumber(root.pausedUntil) or 0)
  for calledAt, endsAt in string.gmatch(root.pauses or '', '(%S+) (%S+)') do
    addPause(tonumber(calledAt), math.min(tonumber(endsAt), storedEnd))
  end
  addPause(0, storedEnd)
end

local function storePauses()
  if #pauses == 0 and not root.pausedUntil then return end
  local words = {}
  for _, pause in ipairs(pauses) do
    table.insert(words, string.format('%.0f %.0f', pause.calledAt, pause.endsAt))
  end
  setRoot('pauses', table.concat(words, ' '))
  setRoot('pausedUntil', pausedUntil())
end
`;
