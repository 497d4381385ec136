import { expect, test } from 'vitest';
import { day, fixedPhase, schedulerFor } from '../../../bench/pacing/day.ts';
import { NAMED, PHASES } from '../../../bench/pacing/warehouses.ts';
import { seededRandom } from '../../../src/base/support/numbers.ts';
import { Baseline } from '../../../src/polling/pacing/load/baseline.ts';
import { CostFilter } from '../../../src/polling/pacing/load/cost-filter.ts';
import { LoadEstimator } from '../../../src/polling/pacing/load/load-estimator.ts';
import { LoadFilter } from '../../../src/polling/pacing/load/load-filter.ts';
import { spareOf, waitChanceOf } from '../../../src/polling/pacing/load/queue-model.ts';
import { MeasuredHarm } from '../../../src/polling/pacing/scanners/measured-harm.ts';
import { UnqueuedTime } from '../../../src/polling/pacing/scanners/unqueued-time.ts';
import { WorkerCount } from '../../../src/polling/pacing/scanners/worker-count.ts';
import { times } from '../../helpers/wms.ts';

const PACING = { maxSlowdown: 0.1, maxConcurrency: 1 };

test.for([
  [1, 0.5, 0.5],
  [2, 1, 1 / 3],
  [3, 2, 4 / 9],
  [4, 2, 4 / 23],
  [10, 0, 0],
])("Erlang's formula: of %d workers with %d busy, this share waits: %d", ([workers, busy, chance]) => {
  expect(waitChanceOf(workers, busy)).toBeCloseTo(chance, 10);
});

test.for([0.2, 0.5, 0.9])('one worker at the load %d can spare an eleventh of its idle time', (busy) => {
  expect(spareOf(1, busy, 0.1).short).toBeCloseTo((1 - busy) / 11, 4);
});

function calmWms() {
  const random = seededRandom(1);
  const calm = () => 100 * (0.9 + 0.2 * random());
  const samples = times(300, () => [calm(), 10, 2000]);
  const baseline = new Baseline([samples], 1, 0);
  return { random, calm, samples, baseline, level: baseline.levelOf(samples) };
}

test.for([
  ['no change', { rows: 10, gap: 2000, factor: 1, extra: 0 }, { msPerRow: 0, factor: 1, slowdown: 1 }],
  ['a cost for each row', { rows: 210, gap: 2000, factor: 1, extra: 200 }, { msPerRow: 1, factor: 1, slowdown: 1 }],
  ['a cache that has cooled', { rows: 10, gap: 200_000, factor: 2, extra: 0 }, { msPerRow: 0, factor: 2, slowdown: 1 }],
  [
    'a WMS that is slower at everything',
    { rows: 10, gap: 2000, factor: 2, extra: 0 },
    { msPerRow: 0, factor: 2, slowdown: 2 },
  ],
])('the cost filter finds %s', ([, { rows, gap, factor, extra }, expected]) => {
  const { calm, baseline, level } = calmWms();
  const filter = new CostFilter();
  // Answers of the usual size come between, as they do from a WMS.
  for (let at = 0; at < 300; at++) {
    const isUsual = at % 2 === 0;
    filter.observe(baseline, level, {
      latency: calm() * factor + (isUsual ? 0 : extra),
      rows: isUsual ? 10 : rows,
      gap,
    });
  }
  for (const [name, value] of Object.entries(expected)) expect(Math.abs(filter[name] - value), name).toBeLessThan(0.25);
});

test.for([0, 0.3, 0.7])('the load filter finds that a share of %d of the requests waits', (share) => {
  const { random, calm, baseline, level } = calmWms();
  const [costs, filter] = [new CostFilter(), new LoadFilter(PACING, 100)];
  for (let at = 0; at < 400; at++) {
    const latency = calm() + (random() < share ? -80 * Math.log(random()) : 0);
    filter.observe(
      costs.observe(baseline, level, { latency, rows: 10, gap: 2000 }),
      { work: 90, rest: 1900, paired: false },
      2000,
    );
  }
  expect(Math.abs(filter.waitChance - share)).toBeLessThan(0.12);
});

test('the cost of a row, and the evidence of slow answers, last over a restart', () => {
  const { samples } = calmWms();
  const restarted = new LoadEstimator(PACING, () => [samples], 100, 0, {
    steadyAt: 0,
    calmAt: 0,
    costs: { rows: 16, time: 0 },
  });
  expect(restarted.costOf(samples, 210) - restarted.costOf(samples, 10)).toBeGreaterThan(150);
  const first = schedulerFor({}, 1);
  const saved = { ...first.state, yield: { ...first.state.yield, slow: times(25, () => true), slowEvidence: 15 } };
  const next = new first.constructor(first.settings, Math.random, 0, JSON.parse(JSON.stringify(saved)));
  expect([first.policy.dutyCycle(0), next.policy.dutyCycle(0), next.state.yield.slowEvidence]).toEqual([
    0.64, 0.15, 15,
  ]);
});

test.for([
  [2, 1, 1 / 3],
  [3, 2, 4 / 9],
  [4, 2, 2 / 23],
])('the waits of a queue give its %d workers', ([workers, busy, meanWait]) => {
  const count = new WorkerCount();
  count.add(1000, busy, meanWait);
  expect(count.workers).toBeCloseTo(workers, 2);
});

test.for([1, 4, 16])("a scan's own time is found below %d workers, and the workers above", (workers) => {
  const time = new UnqueuedTime();
  for (let met = 0; met < 40; met++)
    for (let scan = 0; scan < 400; scan++) time.add(50 * Math.max(1, (met + 1) / workers), met);
  expect([time.ms, time.leastWorkers(50)]).toEqual([expect.closeTo(50, 0), expect.closeTo(workers, 1)]);
});

test.for(['ms', 's'])(
  'with an access log whose times are in %s, a first start at the peak is gentle and fresh',
  (logKind) => {
    const model = NAMED['start at peak'];
    const { peak, after } = day(model, 1, { logKind });
    expect(peak.p95 / fixedPhase(model, 1, PHASES[2]).p95).toBeLessThan(1.15);
    expect([peak.age < 100, after.age < 10]).toEqual([true, true]);
  },
);

test.for([
  ['no call is slow', 200, 0, Infinity],
  ['the calls behind ours are as often slow as the others', 200, 0.02, Infinity],
  ['half of them are slow', 200, 0.5, expect.closeTo(0.03 / 0.465, 2)],
  ['all are slow', 200, 1, expect.closeTo(0.03 / 0.965, 2)],
  ['a tenth are, after too few requests to tell', 5, 0.1, Infinity],
  ['the log lacks our requests', 0, 1, Infinity],
])('the share of the time that is allowed if %s', ([, ownRequests, slowShare, allowed]) => {
  const harm = new MeasuredHarm();
  const calls = (start, share) => times(50, (n) => ({ start, duration: n <= 50 * share ? 500 : 20, own: false }));
  harm.add(calls(0, 0), 100);
  for (let request = 0; request < ownRequests; request++)
    harm.add(
      [{ start: 0, duration: 100, own: true }, ...calls(50, slowShare), ...calls(150, Math.min(slowShare, 0.02))],
      100,
    );
  expect(harm.allowedShare(0.1)).toEqual(allowed);
});

test('with an access log, a poll that takes both workers of a quiet WMS is noticed', () => {
  const model = { ...NAMED.small, scan: 15, poll: 200, twoWorkerPolls: true, firstPhase: 3 };
  const { after } = day(model, 1, { logKind: 'ms' });
  expect(after.p95 / fixedPhase(model, 1, PHASES[3]).p95).toBeLessThan(1.15);
});

test('a log that leaves out the wait for a worker is not believed at the peak', () => {
  const { peak } = day(NAMED.typical, 1, { logKind: 'worker' });
  expect(peak.p95 / fixedPhase(NAMED.typical, 1, PHASES[2]).p95).toBeLessThan(1.15);
});
