// `impact` in virtual time, on a queue whose true slowdown is known: npm run bench:pacing -- --impact

import { WorkerPool } from '../../src/app/simulator/worker-pool.ts';
import { seededRandom } from '../../src/base/support/numbers.ts';
import { MINUTE, SECOND } from '../../src/base/support/units.ts';
import { ScanCounts } from '../../src/polling/impact/comparison.ts';
import { Plan } from '../../src/polling/impact/plan.ts';

/** `swing`: the load rises and falls by this share over a few minutes. `poll` is one request's work, and comes `every` so often. */
export const CASES = {
  'free polls, busy': { workers: 4, scan: 50, load: 0.6, poll: 0 },
  'free polls, peak': { workers: 2, scan: 100, load: 0.88, poll: 0 },
  'free polls, swinging load': { workers: 4, scan: 50, load: 0.6, swing: 0.45, poll: 0 },
  'free polls, few scans': { workers: 2, scan: 300, load: 0.2, poll: 0 },
  'harmful polls': { workers: 4, scan: 50, load: 0.6, poll: 370, every: 500 },
  'harmful polls that catch up': { workers: 4, scan: 50, load: 0.6, poll: 370, every: 500, catchesUp: true },
};

/** Calls `scan` with each scan's arrival and latency. */
function simulate({ workers, scan, load, swing = 0, poll, every = SECOND, catchesUp }, isPolling, end, random, onScan) {
  const pool = new WorkerPool(workers);
  let [pollAt, polledAt] = [0, 0];
  for (let t = 0; t < end; t += (-Math.log(random()) * scan) / (workers * load * (1 + swing * Math.sin(t / 37_000)))) {
    for (; pollAt <= t; pollAt += every) {
      if (!poll || !isPolling(pollAt)) continue;
      // A tenth of a poll's work is its rows, which pile up in a rest.
      pool.serve(pollAt, catchesUp ? poll * (0.9 + (0.1 * (pollAt - polledAt)) / every) : poll);
      polledAt = pollAt;
    }
    onScan(t, pool.serve(t, -Math.log(random()) * scan));
  }
}

export function trial(model, seed, length = 30 * MINUTE, block = 20 * SECOND) {
  const random = seededRandom(seed);
  const plan = new Plan(0, block, length / block / 2, random);
  const tally = new ScanCounts(plan);
  simulate(
    model,
    (t) => plan.placeOf(t)?.side === 'polling',
    plan.end,
    random,
    (t, latency) => tally.add(t, latency),
  );
  return tally.compare(false, random).ratios.p95;
}

/** Steady polling against none, over four hours each. */
export function trueRatio(model) {
  const [polling, resting] = [true, false].map((polls) => {
    const latencies = [];
    simulate(
      model,
      () => polls,
      240 * MINUTE,
      seededRandom(1),
      (_, latency) => latencies.push(latency),
    );
    return Float64Array.from(latencies).sort()[Math.floor(latencies.length * 0.95)];
  });
  return polling / resting;
}
