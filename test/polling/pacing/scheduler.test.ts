import { expect, test } from 'vitest';
import { behindGateway, day, drive, fixedPhase, GATEWAYS, schedulerFor } from '../../../bench/pacing/day.ts';
import { NAMED, PHASES } from '../../../bench/pacing/warehouses.ts';
import { seededRandom } from '../../../src/base/support/numbers.ts';
import { DAY, HOUR, MINUTE, SECOND } from '../../../src/base/support/units.ts';
import { explainSource } from '../../../src/polling/pacing/explain.ts';
import { isWithin } from '../../../src/polling/pacing/schedule.ts';
import { Scheduler } from '../../../src/polling/pacing/scheduler.ts';
import { sourceWith } from '../../helpers/settings.ts';

// All in virtual time.
const ok = (latency, rows = 0) => ({ outcome: 'ok', latency, rows, timed: true });
const failing = (outcome, more) => ({ outcome, latency: 5, rows: 0, timed: true, ...more });

function simulate(answerAt, to, { scheduler = schedulerFor({}, 1), endpoints = 10, from, minInterval = 100 } = {}) {
  const sent = [];
  const send = (t, endpoint, answer) =>
    answer(sent[sent.push({ t, endpoint, ...answerAt(t, endpoint, sent.length) }) - 1]);
  drive(scheduler, { endpoints, from, to, minInterval, send });
  const within = (start, end) => sent.filter(({ t }) => t >= start * SECOND && t < end * SECOND);
  const share = (start, end) =>
    within(start, end).reduce((total, { latency }) => total + latency, 0) / ((end - start) * SECOND);
  return { sent, within, share, scheduler };
}

test('yield gives way far below slow_above, says why, and comes back', () => {
  const slowFor = (t) => ok(t > 20 * SECOND && t < 40 * SECOND ? 210 : 70);
  expect(explainSource(simulate(slowFor, 39 * SECOND).scheduler, 0).text).toMatch(
    /Slowing down for the pickers: .*at most \d+% of the time/,
  );
  const { share } = simulate(slowFor, 100 * SECOND);
  expect(share(10, 20)).toBeGreaterThan(0.45);
  expect(share(10, 20)).toBeLessThan(0.66);
  expect(share(30, 40)).toBeLessThan(0.15);
  expect(share(70, 100)).toBeGreaterThan(0.45);
});

test.for(['typical', 'internet', 'long tail', 'two speeds', 'noisy cloud'])(
  'on the warehouse "%s", noise is not taken for load, and the peak is spared',
  (name) => {
    const { quiet, peak } = day(NAMED[name], 1, {});
    const fastest = fixedPhase(NAMED[name], 1, PHASES[0], 2);
    expect(quiet.age).toBeLessThan(2.2 * fastest.age);
    expect(peak.p95 / fixedPhase(NAMED[name], 1, PHASES[2]).p95).toBeLessThan(1.2);
  },
);

test('scan_time and max_slowdown each move the budget', () => {
  const age = (pacing) => day(NAMED['quick scans'], 1, { scannerCallMs: 10, ...pacing }).peak.age;
  const usual = age({});
  expect(usual).toBeGreaterThan(age({ scannerCallMs: 200 }));
  expect(usual).toBeGreaterThan(age({ maxSlowdown: 0.5 }));
});

test.for([
  ['a few lucky answers', (_t, _endpoint, n) => ok(n % 200 === 50 ? 5 : 100)],
  ['fast 304s', (_t, _endpoint, n) => (n % 3 === 0 ? { ...ok(2), outcome: 'not_modified' } : ok(100))],
  ['delay that is our own', (t) => (t > 30 * SECOND ? { ...ok(180), timed: false } : ok(100))],
  ['endpoints that cost differently', (_t, endpoint) => ok(endpoint === 0 ? 1500 : 40)],
  ['pages that cost differently', (t) => (t > 30 * SECOND ? ok(400, 1000) : ok(50))],
  ["one endpoint's own errors", (_t, endpoint) => (endpoint === 0 ? failing('overloaded') : ok(100))],
])('%s are not taken for strain', ([, answerAt]) => {
  expect(simulate(answerAt, 180 * SECOND).share(120, 180)).toBeGreaterThan(0.4);
});

test('a lasting queue never becomes normal, but a WMS that is evenly slower does', () => {
  const erratic = simulate((t, _, n) => ok(t < MINUTE ? 100 : [100, 130, 450][n % 3]), 3 * HOUR);
  expect(erratic.share(2 * 3600, 3 * 3600)).toBeLessThan(0.15);
  expect(simulate((t) => ok(t < MINUTE ? 100 : 200), 2 * HOUR).share(3600, 2 * 3600)).toBeGreaterThan(0.45);
});

test('quiet signs slow the source', () => {
  expect(
    simulate((_t, _endpoint, n) => (n % 4 === 0 ? failing('overloaded') : ok(100)), 60 * SECOND).share(30, 60),
  ).toBeLessThan(0.25);
});

test('what it has learned survives as JSON', () => {
  const { scheduler } = simulate((t) => ok(t < 20 * SECOND ? 70 : 300), MINUTE);
  const next = new Scheduler(scheduler.settings, Math.random, 0, JSON.parse(JSON.stringify(scheduler.state)));
  expect(scheduler.policy.dutyCycle(0)).toBeLessThan(0.15);
  expect(next.policy.dutyCycle(0)).toBeLessThan(1.5 * scheduler.policy.dutyCycle(0));
});

test('the breaker opens although the other endpoints ask nothing', () => {
  const scheduler = schedulerFor({}, 1);
  for (const name of ['idle', 'paused'])
    scheduler.addEndpoint({ name, priority: 'normal', minInterval: 1, maxInterval: HOUR }, 0);
  simulate(() => failing('unreachable'), MINUTE, { scheduler, endpoints: 1 });
  expect(explainSource(scheduler, 0).cause).toBe('outage');
});

test.for(['yield', 'miad', 'fixed'])(
  'under %s, a clock that steps back an hour stops nothing for longer than a hold',
  (policy) => {
    const scheduler = schedulerFor({ policy, spacing: 100 }, 1);
    const now = DAY * 30_000;
    const pace = scheduler.addEndpoint({ name: 'a', priority: 'normal', minInterval: 1000, maxInterval: HOUR }, now);
    scheduler.ask(pace, 'poll');
    scheduler.finish(scheduler.next(now).send, failing('throttled', { holdFor: 5000 }), now);
    scheduler.pollEnded(pace, 'failed', false, now);
    expect(scheduler.dueAt(pace, now - HOUR)).toBeLessThanOrEqual(now - HOUR + 2000);
    scheduler.ask(pace, 'poll');
    expect(scheduler.next(now - HOUR).waitUntil).toBe(now - HOUR + 5000);
  },
);

test('a dead WMS gets a trickle, and the pace is back within 90 s', () => {
  const { within, share } = simulate(
    (t) => (t > MINUTE && t < 11 * MINUTE ? failing('unreachable') : ok(100)),
    13 * MINUTE,
  );
  expect(within(60, 660).length).toBeLessThan(30);
  expect(share(740, 750)).toBeGreaterThan(0.45);
});

test.for(Object.keys(GATEWAYS))('behind a gateway of %s it learns the limit', (name) => {
  const { first, later } = behindGateway(GATEWAYS[name](), 1);
  expect(first).toBeLessThan(1 / 5);
  expect(later).toBeLessThan(1 / 50);
});

test.for(['yield', 'miad', 'fixed'])(
  'under %s, max_rate spaces the requests and a Retry-After holds them all, for a day at most',
  (policy) => {
    const answerAt = (_t, _endpoint, n) => (n === 20 ? failing('throttled', { holdFor: 5 * DAY }) : ok(1));
    const { sent } = simulate(answerAt, DAY + MINUTE, {
      scheduler: schedulerFor({ policy, spacing: 250, maxConcurrency: 4 }, 1),
    });
    const gaps = sent.slice(1).map(({ t }, at) => t - sent[at].t);
    expect(Math.min(...gaps)).toBeGreaterThan(249.9);
    expect(Math.round(gaps[20] / MINUTE)).toBe(24 * 60);
  },
);

test('miad doubles under pressure, grows by half on a failed validation, and steps down when fast', () => {
  const scheduler = schedulerFor({ policy: 'miad' }, 1);
  const pace = scheduler.addEndpoint({ name: 'a', priority: 'normal', minInterval: 2000, maxInterval: 10_000 }, 0);
  const after = ([observation, verdict]) => {
    pace.observe(observation, 0);
    scheduler.pollEnded(pace, verdict, false, 0);
    return pace.state.interval;
  };
  const polls = [
    [failing('throttled'), 'failed'],
    [ok(10), 'invalid'],
    [ok(10), 'healthy'],
    [ok(1000), 'healthy'],
    [ok(9000), 'healthy'],
    [ok(9000), 'healthy'],
  ];
  expect(polls.map(after)).toEqual([4000, 6000, 5000, 5000, 10_000, 10_000]);
});

test('a short budget goes first to high priority and to what changes, and none starves', () => {
  const scheduler = schedulerFor({ policy: 'fixed', spacing: 100 }, 1);
  const paces = [['high'], ['normal', true], ['normal'], ['low']].map(([priority, changes]) => {
    const pace = scheduler.addEndpoint({ name: priority, priority, minInterval: 1, maxInterval: HOUR }, DAY * 30_000);
    scheduler.ask(pace, 'poll');
    return Object.assign(pace, { changes, turns: 0 });
  });
  for (let now = DAY * 30_000; now < DAY * 30_000 + 5 * MINUTE; now += 100) {
    const request = scheduler.next(now).send;
    request.endpoint.turns++;
    scheduler.finish(request, ok(1), now);
    scheduler.pollEnded(request.endpoint, 'healthy', Boolean(request.endpoint.changes), now);
    scheduler.ask(request.endpoint, 'poll');
  }
  const turns = paces.map((pace) => pace.turns);
  expect(new Set(turns).size).toBe(4);
  expect(turns).toEqual(turns.toSorted((a, b) => b - a));
  expect(turns[3]).toBeGreaterThan(50);
});

test('a WMS that keeps failing drops to batch pulls, and returns by itself', () => {
  const degraded = (n) => (n % 3 === 0 ? { ...failing('overloaded'), latency: 15_000 } : ok([1500, 4000][n % 2]));
  const answerAt = (t, _, n) => (t > 5 * MINUTE && t < HOUR ? degraded(n) : ok(150));
  const { within, scheduler } = simulate(answerAt, 55 * MINUTE, { minInterval: 2000 });
  expect(explainSource(scheduler, 0).cause).toBe('batch');
  expect(within(40 * 60, 55 * 60).length).toBeLessThanOrEqual(10);
  expect(explainSource(simulate(answerAt, 100 * MINUTE, { minInterval: 2000 }).scheduler, 0).cause).toBe('calm');
});

test('windows follow the wall clock through daylight saving, and may cross midnight', () => {
  const { schedule } = sourceWith(
    {},
    {
      timezone: 'Europe/Berlin',
      schedule: { peak: [{ from: '06:00', to: '07:00' }], blackout: [{ days: ['sat'], from: '23:00', to: '01:00' }] },
    },
  );
  const inside = (kind, ...moments) => moments.map((time) => isWithin(schedule, kind, Date.parse(`2026-03-${time}Z`)));
  expect(inside('peak', '28T05:30', '29T05:30', '29T04:30')).toEqual([true, false, true]);
  expect(inside('blackout', '28T22:30', '28T23:30', '29T00:00', '27T23:30')).toEqual([true, true, false, false]);
});

test('rare answers above slow_above cap the share, though the mean hardly moves', () => {
  const answerAt = (t, _, n) => ok(t > MINUTE && n % 12 === 0 ? 900 : 100);
  const shareWith = (slowAbove) =>
    simulate(answerAt, 10 * MINUTE, { scheduler: schedulerFor({ slowAbove }, 1), minInterval: 2000 }).scheduler.policy;
  const blamesSlowAnswers = (slowAbove) => shareWith(slowAbove).explain(0).text.includes('slow_above');
  expect([800, 1000].map(blamesSlowAnswers)).toEqual([true, false]);
  expect(shareWith(800).dutyCycle(0)).toBeLessThanOrEqual(0.15);
});

test('a baseline taken under load comes down once the WMS is seen calmer', () => {
  const { scheduler } = simulate((t) => ok(t < 20 * MINUTE ? 200 : 100), 22 * MINUTE);
  expect(scheduler.state.baseline).toBeLessThan(110);
});

test('under the heaviest strain each endpoint is still polled within max_interval', () => {
  const { sent } = simulate((t, _, n) => ok(t < 10 * MINUTE ? 200 : [300, 900, 2000][n % 3]), 40 * MINUTE, {
    endpoints: 100,
  });
  const last = new Map();
  const gaps = sent.map(({ t, endpoint }) => [t - (last.get(endpoint) ?? 0), last.set(endpoint, t)][0]);
  expect(Math.max(...gaps)).toBeGreaterThan(200 * SECOND);
  expect(Math.max(...gaps)).toBeLessThanOrEqual(300 * SECOND);
});

test('where max_interval sets the pace, the requests are spread over it and not sent in a bunch', () => {
  const answerAt = (t, _, n) => ok(t < 10 * MINUTE ? 200 : [300, 900, 2000][n % 3]);
  const late = simulate(answerAt, 50 * MINUTE, { endpoints: 60, minInterval: 2000 }).within(30 * 60, 50 * 60);
  const gaps = late.slice(1).map(({ t }, at) => t - late[at].t);
  expect(Math.max(...gaps)).toBeLessThan(12 * SECOND);
});

test('a pace that was stored with other beliefs opens, and is learned again', () => {
  const { settings, state } = schedulerFor({}, 1);
  const belief = { loads: [0.5, 0.5], servers: [1], factors: [1] };
  state.yield.estimator = { toLearn: 0, retry: null, slowdown: 1, steadyAt: 0, calmAt: 0, calmGap: 3000, belief };
  const scheduler = new Scheduler(settings, seededRandom(1), 0, state);
  const stored = { calm: [[100, 0]] };
  expect(
    scheduler.addEndpoint({ name: 'old', priority: 'low', minInterval: 1, maxInterval: MINUTE }, 0, stored).state.calm,
  ).toEqual([]);
  simulate((t, _, n) => ok(t < 2 * MINUTE ? 100 : [100, 130, 450][n % 3]), 3 * MINUTE, {
    scheduler,
    endpoints: 20,
    minInterval: 2000,
  });
  expect(scheduler.policy.dutyCycle(0)).toBeLessThan(0.2);
});
