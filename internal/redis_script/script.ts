import { LUA_ADMISSION } from "./admission.ts";
import { LUA_COMMON } from "./common.ts";
import { LUA_INTEGRITY } from "./integrity.ts";
import { LUA_LINE } from "./line.ts";
import { LUA_PAUSES } from "./pauses.ts";
import { LUA_TASKS } from "./tasks.ts";
import { LUA_WINDOWS } from "./windows.ts";

/** The version of the stored format. Processes of different releases share it. */
export const LAYOUT_VERSION = 1;

/** Starts the script's error for a key that is stored in another layout. */
export const LAYOUT_ERROR_PREFIX = "BIDELAYOUT";

/** Ends the reply to a message that arrived too late. */
export const STALE_MARKER = "stale";

const LUA_MAIN = `
local function reply(granted, waitMs, ...)
  return { message.number, granted, waitMs, math.floor(now), ... }
end

if root.layout and root.layout ~= '${LAYOUT_VERSION}' then
  return redis.error_reply('${LAYOUT_ERROR_PREFIX} ' .. root.layout)
end

-- A message that was overtaken, or is sent twice, changes nothing.
local latest = tonumber(process.latest) or 0
if message.number < latest then return reply(0, MIN_POLL_MS) end
if message.number == latest then return reply(tonumber(process.granted), MIN_POLL_MS) end

-- The ages in a message that a client has buffered are wrong, so it is sent back.
if message.validUntil and now > message.validUntil then return reply(0, 0, '${STALE_MARKER}') end

-- Step 1: check the stored state, and mark it as being changed.
if not root.born then
  setRoot('layout', ${LAYOUT_VERSION})
  setRoot('born', math.floor(now))
end
loadPauses()
for _, window in ipairs(windows) do loadWindow(window) end
detectDataLoss(places)
for _, window in ipairs(windows) do
  window.needsRebuild = wasInterrupted(window) or window.shareCount ~= window.amountCount
  openCheckpoint(window)
end
openCheckpoint(places)
storePauses()
saveRoot()

-- Step 2: bring it up to date.
call('ZREMRANGEBYSCORE', placesKey, '-inf', now)
for _, window in ipairs(windows) do
  if window.needsRebuild then rebuildAmounts(window) end
  purgeExpiredShares(window)
end
refundUnreceivedGrants()
applyNewEvents()
for _, task in ipairs(message.holds) do renewLease(task) end

-- Step 3: grant permits, after noting which to take back if the run is interrupted.
call('HSET', processKey, 'granting', message.number .. ' ' .. #message.asks)
local granted, waitMs, keptTicket = grantPermits()
if granted > 0 then setRoot('grantedAt', math.floor(now)) end

-- Step 4: save, and set every key to expire.
local rootExpiresAt = math.max(now + message.memory, pausedUntil())
for _, window in ipairs(windows) do
  local expiresAt = closeCheckpoint(window)
  call('HSET', window.amountsKey, 'total', window.total)
  keepUntil(window.key, expiresAt)
  keepUntil(window.amountsKey, expiresAt)
  rootExpiresAt = math.max(rootExpiresAt, expiresAt)
end
keepUntil(placesKey, closeCheckpoint(places))
storePauses()
saveRoot()
keepUntil(rootKey, rootExpiresAt)
call('HSET', processKey, 'latest', message.number, 'granted', granted, 'granting', '',
  'applied', message.eventsBefore + #message.events, 'lastCalledAt', lastCalledAt,
  'ticket', keptTicket, 'turnEndsAt', turnEndsAt)
keepUntil(processKey, now + waitMs + message.memory)
return reply(granted, waitMs, tonumber(root.born), math.floor(rootExpiresAt), tonumber(root.lostAt) or 0)
`;

/**
 * The Lua script that performs one sync. `redis/protocol.ts` describes its input and
 * reply, and `CONTRIBUTING.md` its keys. Invariants:
 *
 * - Every time is Redis's own, in milliseconds, and every key expires.
 * - A running task has a place, and a share in each window. Each is scored with
 *   its expiry time, so a process that dies leaves nothing behind.
 * - A window's total is the sum of its amounts.
 * - No process takes what a process ahead of it in the line has reserved, except
 *   for a slot during its own turn.
 * - A message or event that arrives twice counts once, and grants whose reply
 *   was lost are taken back.
 * - A run may stop at any command. The next run then repairs the state.
 */
export const SCRIPT: string = LUA_COMMON + LUA_PAUSES + LUA_WINDOWS +
  LUA_INTEGRITY + LUA_TASKS + LUA_LINE + LUA_ADMISSION + LUA_MAIN;
