/** Starts the id of every process whose script keeps checkpoints. */
export const CHECKPOINTING_ID_PREFIX = "c:";

/**
 * The part of the script that detects lost keys and interrupted runs.
 *
 * The root holds a checkpoint for each sorted set: the member that expires last,
 * and when. If that member is missing before then, the key was lost. While the
 * script runs, the checkpoint is "open" instead. Redis rolls nothing back, so
 * finding that value means that the last run stopped halfway, as runs do while
 * a cluster moves their slot.
 */
export const LUA_INTEGRITY: string = `
local OPEN = 'open'

local function checkpointField(set) return 'checkpoint:' .. set.name end

local function wasInterrupted(set) return root[checkpointField(set)] == OPEN end

local function hasLostMembers(set)
  local expiresAt, id = string.match(root[checkpointField(set)] or '', '(%S+) (%S+)')
  return id and tonumber(expiresAt) > now and not call('ZSCORE', set.key, id)
end

-- An amount is written before its share and removed after it, so none is ever missing.
local function hasLostAmounts(window)
  return window.amountCount < window.shareCount and lastExpiry(window.key) > now
end

-- True if the root that this process last saw was replaced before it could expire.
local function hasLostRoot()
  local known, born = message.knownRoot, tonumber(root.born)
  return known and born ~= known.born and born < known.expiresAt
end

-- Pauses all processes, so that the starts that were forgotten can age out.
local function recordDataLoss(lostBefore)
  setRoot('lostAt', math.floor(now))
  addPause(math.floor(now), lostBefore + message.pauseAfterLoss)
end

local function detectDataLoss(places)
  -- Only the first process to notice pauses, so that one resume is enough.
  if hasLostRoot() and not root.lostAt then recordDataLoss(tonumber(root.born)) end
  local hasLostKey = hasLostMembers(places)
  for _, window in ipairs(windows) do
    hasLostKey = hasLostKey or hasLostMembers(window) or hasLostAmounts(window)
  end
  if hasLostKey then recordDataLoss(now) end
end

local function openCheckpoint(set) setRoot(checkpointField(set), OPEN) end

-- Returns when the set's last member expires.
local function closeCheckpoint(set)
  local expiresAt, id = lastExpiry(set.key)
  -- An earlier release removes its own members without updating any checkpoint.
  local isTracked = id and string.find(id, '^${CHECKPOINTING_ID_PREFIX}')
  setRoot(checkpointField(set), isTracked and string.format('%.0f %s', math.floor(expiresAt), id) or '')
  return expiresAt
end
`;
