import { expect, test } from 'vitest';
import { seededRandom } from '../../../src/base/support/numbers.ts';
import { Scanners } from '../../../src/polling/pacing/scanners/scanners.ts';

const START = Date.UTC(2026, 2, 1);

/** Two minutes of a pool of workers, with a poll of 200 ms every 700 ms. */
function scannersAfter({ workers, load, logsWait, step = 1, logsOurs = true, skewOf = () => 0 }) {
  const random = seededRandom(7);
  const free = Array(workers).fill(0);
  const lines = [];
  const serve = (at, cost, own) => {
    const worker = free.indexOf(Math.min(...free));
    free[worker] = Math.max(at, free[worker]) + cost;
    lines.push({ end: free[worker], latency: free[worker] - at, cost, own });
  };
  for (let at = START, pollAt = START; at < START + 120_000; at += (-Math.log(random()) * 20) / (workers * load)) {
    for (; pollAt < at; pollAt += 700) serve(pollAt, 200, true);
    serve(at, 10 + 20 * random(), false);
  }
  const scanners = new Scanners({ maxSlowdown: 0.1 });
  for (const [at, { end, latency, cost, own }] of lines.sort((a, b) => a.end - b.end).entries()) {
    if (own) scanners.answered(latency + 1 + random(), end);
    const line = {
      end: Math.floor(end / step) * step + skewOf(at),
      duration: Math.round(logsWait ? latency : cost),
      own,
    };
    if (logsOurs || !own) scanners.observe([line], end);
  }
  return scanners;
}

test.for([
  ['a proxy before one busy worker', { workers: 1, load: 0.4, logsWait: true }, 'included'],
  ['the same in whole seconds', { workers: 1, load: 0.4, logsWait: true, step: 1000 }, 'included'],
  ['one busy worker', { workers: 1, load: 0.4, logsWait: false }, 'left_out'],
  ['the same in whole seconds', { workers: 1, load: 0.6, logsWait: false, step: 1000 }, 'left_out'],
  ['one worker, for which only the scans wait', { workers: 1, load: 0.05, logsWait: false }, 'left_out'],
  ['two workers', { workers: 2, load: 0.3, logsWait: false }, 'left_out'],
  ['a server that does not log us', { workers: 4, load: 0.3, logsWait: true, logsOurs: false }, 'unknown'],
])('the log of %s', ([, server, waits]) => {
  expect(scannersAfter(server).waits).toBe(waits);
});

test.for([
  [100, 120_000],
  [2, -3_600_000],
  [10, 20_000],
])('one line in %i from a clock that is %i ms off changes no figure', ([every, skew]) => {
  const server = { workers: 2, load: 0.3, logsWait: true };
  const [plain, skewed] = [{}, { skewOf: (at) => (at % every === 0 ? skew : 0) }].map((more) =>
    scannersAfter({ ...server, ...more }).latency(START + 120_000),
  );
  expect(skewed.p95Ms / plain.p95Ms).toBeCloseTo(1, 0.7);
  expect(skewed.perSecond / plain.perSecond).toBeCloseTo(1, 0.7);
});
