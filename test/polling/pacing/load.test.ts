import { expect, test } from 'vitest';
import { day, fixedPhase } from '../../../bench/pacing/day.ts';
import { NAMED, PHASES } from '../../../bench/pacing/warehouses.ts';
import { seededRandom } from '../../../src/base/support/numbers.ts';
import { showsNoQueue, showsQueue } from '../../../src/polling/pacing/load/queue-tests.ts';
import { SlowAnswers } from '../../../src/polling/pacing/slow-answers.ts';
import { times } from '../../helpers/wms.ts';

const [QUIET, , PEAK, AFTER] = PHASES;

test.for(['cooling cache', 'cost by row', 'warming up', 'drifting path'])(
  'on the warehouse "%s", our own cost is not taken for a queue, and the peak is spared',
  (name) => {
    const { quiet, peak, after } = day(NAMED[name], 1, {});
    expect(quiet.age).toBeLessThan(2.5 * fixedPhase(NAMED[name], 1, QUIET, 2).age);
    expect(after.age).toBeLessThan(2.5 * fixedPhase(NAMED[name], 1, AFTER, 2).age);
    expect(peak.p95 / fixedPhase(NAMED[name], 1, PEAK).p95).toBeLessThan(1.2);
  },
);

test('a first start during the peak gives way, and is quick once the peak is over', () => {
  const model = NAMED['start at peak'];
  const { peak, after } = day(model, 1, {});
  expect(peak.p95 / fixedPhase(model, 1, PEAK).p95).toBeLessThan(1.2);
  expect(after.age).toBeLessThan(peak.age / 1.5);
});

test('a queue shows in the first answers, and noise and warming up do not', () => {
  const random = seededRandom(1);
  const samples = [];
  const shows = (latencyAt) => showsQueue(times(200, (at) => ({ latency: latencyAt(at), gap: 1000, samples })));
  let wait = 0;
  const queued = () => {
    wait = Math.max(0, wait + 100 * (random() - 0.55));
    return 100 + wait;
  };
  expect([queued, () => 100 + 300 * random(), (at) => 100 + 400 / (1 + at / 20) + 50 * random()].map(shows)).toEqual([
    true,
    false,
    false,
  ]);
});

test('pairs that are slow together show a queue', () => {
  const random = seededRandom(1);
  const pairs = (shared) => times(48, random).map((wait) => [shared * wait + random(), shared * wait + random()]);
  expect([showsNoQueue(pairs(0)), showsNoQueue(pairs(3)), showsNoQueue(pairs(0).slice(1))]).toEqual([
    true,
    false,
    false,
  ]);
});

test('stalls that the calm path has too do not count against slow_above', () => {
  const timesTooMany = (share, calmShare) => {
    const [slow, random] = [new SlowAnswers({ slowAbove: 800, window: 25 }, []), seededRandom(1)];
    return times(5000, () => slow.observe(random() < share ? 1200 : 200, calmShare) ?? slow.tooMany).filter(Boolean)
      .length;
  };
  expect(timesTooMany(0.03, 0.03)).toBe(0);
  expect(timesTooMany(0.25, 0.03)).toBeGreaterThan(4500);
});
