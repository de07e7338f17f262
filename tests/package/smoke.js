// Calls the functions that a new user tries first. It runs from an install and in a browser.
export async function smoke({ until, retry, map, parallel, defer }) {
  const target = new EventTarget();
  const shout = defer((text) => text.toUpperCase()).until(target).emits("open");
  const queuedCall = shout("held");
  target.dispatchEvent(new Event("open"));
  const hang = () => new Promise(() => {});
  return JSON.stringify([
    await until(({ attempt }) => attempt, (attempt) => attempt === 3),
    await retry(({ attempt }) => attempt > 1 ? "again" : hang(), {
      attemptTimeout: 5,
      wait: 1,
    }),
    await retry(hang, { duration: 5 }).catch(({ name }) => name),
    await map([1, 2], (n) => n * 2, { limit: 1 }),
    await parallel({ a: () => 1 }),
    await queuedCall,
  ]);
}

export const EXPECTED = '[3,"again","TimeoutError",[2,4],{"a":1},"HELD"]';
