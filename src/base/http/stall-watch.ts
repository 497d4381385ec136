const TICK_MS = 10;

let watchers = 0;
let timer: NodeJS.Timeout | undefined;
let tickedAt = 0;
let stalled = 0;

function tick(): number {
  const now = performance.now();
  if (now - tickedAt > 2 * TICK_MS) stalled += now - tickedAt - TICK_MS;
  tickedAt = now;
  return stalled;
}

/**
 * Measures how long this process is too busy to read an answer, so that the WMS is not blamed for it.
 * Call the result once.
 */
export function watchStalls(): () => number {
  if (watchers++ === 0) {
    tickedAt = performance.now();
    timer = setInterval(tick, TICK_MS).unref();
  }
  const before = tick();
  return () => {
    if (--watchers === 0) clearInterval(timer);
    return tick() - before;
  };
}
