import { quantile, seededRandom } from '../../src/base/support/numbers.ts';
import { MINUTE, SECOND } from '../../src/base/support/units.ts';
import { Zone } from '../../src/base/time/zone.ts';
import { Scheduler } from '../../src/polling/pacing/scheduler.ts';
import { PHASES, SETTLING, warehouse } from './warehouses.ts';

// The scheduler's clock starts here, as a real one does not start at 0.
const EPOCH = Date.UTC(2026, 0, 5);
const CPU_STEP = 5;

/** The production scheduler with default settings, over whatever `pacing` changes. */
export function schedulerFor(pacing, seed, start = 0) {
  const defaults = {
    policy: 'yield',
    maxConcurrency: 1,
    spacing: 0,
    slowAbove: 800,
    fastBelow: 200,
    window: 25,
    batchInterval: 15 * MINUTE,
    maxSlowdown: 0.1,
  };
  const retry = { attempts: 5, base: 500, max: MINUTE, statuses: [] };
  const schedule = { zone: Zone.UTC, peak: [], blackout: [], maintenance: [] };
  return new Scheduler({ pacing: { ...defaults, ...pacing }, retry, schedule }, seededRandom(seed), EPOCH + start);
}

/**
 * Polls in virtual time, one request to a poll. `send(t, endpoint, answer)` calls `answer(observation)`,
 * at once or from a later `advance(t)`. Returns the times of each endpoint's answers.
 */
export function drive(
  scheduler,
  { endpoints, from = 0, to, send, advance, minInterval = 2 * SECOND, maxStep = Infinity },
) {
  const paces = Array.from({ length: endpoints }, (_, n) =>
    scheduler.addEndpoint({ name: `${n}`, priority: 'normal', minInterval, maxInterval: 300 * SECOND }, EPOCH + from),
  );
  const answers = paces.map(() => []);
  const idle = new Set(paces);
  let flights = [];
  for (let t = from; t < to; ) {
    const now = EPOCH + t;
    for (const flight of flights.filter((flight) => flight.endsAt <= t)) {
      const { request, observation } = flight;
      scheduler.finish(request, observation, now);
      scheduler.pollEnded(request.endpoint, observation.outcome === 'ok' ? 'healthy' : 'failed', false, now);
      if (observation.outcome === 'ok') answers[request.endpoint.settings.name].push(t);
      idle.add(request.endpoint);
    }
    flights = flights.filter((flight) => !(flight.endsAt <= t));
    let wake = Infinity;
    for (const pace of idle) {
      const due = scheduler.dueAt(pace, now);
      if (due > now) wake = Math.min(wake, due);
      else if (idle.delete(pace)) scheduler.ask(pace, 'poll');
    }
    let next = scheduler.next(now);
    for (; next.send; next = scheduler.next(now)) {
      const [flight, sentAt] = [{ request: next.send }, t];
      flights.push(flight);
      send(
        t,
        Number(next.send.endpoint.settings.name),
        (observation) => Object.assign(flight, { observation, endsAt: sentAt + observation.latency }),
        answers,
      );
    }
    t = Math.max(
      t + 0.01,
      Math.min(
        t + maxStep,
        Math.min(wake, next.waitUntil) - EPOCH,
        ...flights.map((flight) => flight.endsAt ?? t + CPU_STEP),
      ),
    );
    advance?.(Math.min(t, to));
  }
  return answers;
}

/** For changes made all through a span: how long each waits for its endpoint's next answer. */
export function ages(answers, from, to) {
  const waits = [];
  for (const times of answers) {
    let next = 0;
    for (let t = from; t < to; t += 730) {
      while (times[next] < t) next++;
      waits.push((times[next] ?? Infinity) - t);
    }
  }
  return waits;
}

const measure = (wms, answers, { name, from, to }) => ({
  p95: quantile(wms.scans[name], 0.95),
  age: quantile(ages(answers, from + SETTLING, to), 0.95) / SECOND,
});
/** Polling goes on past the end, so that the last changes have their answer too. */
const RUN_ON = 5 * MINUTE;

/** Kinds of access log. `step`: of its times, in ms. A worker's own log, like gunicorn's, leaves out the wait for a worker. */
const LOGS = {
  ms: { step: 1, hasWaits: true },
  s: { step: SECOND, hasWaits: true },
  worker: { step: SECOND, hasWaits: false },
};

/** Each line is written when its request ends, and the log is read once a second. */
function accessLog({ step, hasWaits }, read) {
  let [pending, readAt] = [[], 0];
  return {
    write: (start, latency, onWorker, own) =>
      pending.push({ end: start + latency, duration: hasWaits ? latency : onWorker, own }),
    advance(t) {
      if (t - readAt < SECOND) return;
      readAt = t;
      const ended = pending.filter(({ end }) => end <= t).sort((a, b) => a.end - b.end);
      pending = pending.filter(({ end }) => end > t);
      read(
        ended.map(({ end, duration, own }) => ({
          end: Math.floor((EPOCH + end) / step) * step,
          duration: Math.round(duration),
          own,
        })),
        EPOCH + t,
      );
    },
  };
}

/**
 * The production scheduler through a day, from a cold start. For each phase: the scans' p95, and the data's p95 age in seconds.
 * With `logKind` it reads the scans in that kind of access log.
 */
export function day(model, seed, { logKind, ...pacing }) {
  const format = LOGS[logKind];
  const phases = PHASES.slice(model.firstPhase ?? 0);
  const [from, to] = [phases[0].from, phases.at(-1).to];
  const scheduler = schedulerFor({ ...pacing, accessLog: format && {} }, seed, from);
  const log = format && accessLog(format, (requests, now) => scheduler.scanners.observe(requests, now));
  const wms = warehouse(model, seed, phases, log?.write);
  const send = (t, endpoint, answer) =>
    wms.poll(t, endpoint, (latency, rows) => answer({ outcome: 'ok', latency, rows, timed: true }));
  const advance = (t) => {
    wms.advance(t);
    log?.advance(t);
  };
  const answers = drive(scheduler, {
    endpoints: model.endpoints,
    from,
    to: to + RUN_ON,
    send,
    advance,
    maxStep: log && SECOND,
  });
  return Object.fromEntries(phases.map((phase) => [phase.name, measure(wms, answers, phase)]));
}

/** One phase with the endpoints in turn, one request at a time, so that each comes round every so many seconds. */
export function fixedPhase(model, seed, phase, seconds) {
  const wms = warehouse(model, seed, [phase]);
  const answers = Array.from({ length: model.endpoints }, () => []);
  for (let t = phase.from, turn = 0; seconds && t < phase.to + RUN_ON; turn++) {
    let latency;
    wms.poll(t, turn % model.endpoints, (ms) => {
      latency = ms;
    });
    for (let later = t; latency === undefined; later += CPU_STEP) wms.advance(later);
    answers[turn % model.endpoints].push(t + latency);
    t += Math.max(latency + (model.sharedCpu ? CPU_STEP : 0), (seconds * SECOND) / model.endpoints);
  }
  wms.advance(phase.to + RUN_ON);
  return measure(wms, answers, phase);
}

/** Gateways that refuse what is over an unpublished limit. Each says whether a request at `t` passes, or else its Retry-After. */
export const GATEWAYS = {
  '2 a second, token bucket': () => bucket(2 / SECOND, 5),
  '1 a second, token bucket of 20': () => bucket(1 / SECOND, 20),
  '2 a second, no burst, with 503s': () => bucket(2 / SECOND, 1, 503),
  '5 a second, fixed window': () => window(5, SECOND, false),
  '60 a minute, fixed window': () => window(60, MINUTE, false),
  '60 a minute, with Retry-After': () => window(60, MINUTE, true),
};

function bucket(rate, size, status = 429) {
  let [tokens, at] = [size, 0];
  return (t) => {
    [tokens, at] = [Math.min(size, tokens + (t - at) * rate), t];
    if (tokens < 1) return { status, outcome: status === 429 ? 'throttled' : 'overloaded' };
    tokens--;
  };
}

function window(limit, length, says) {
  let [index, used] = [0, 0];
  return (t) => {
    if (Math.floor(t / length) !== index) [index, used] = [Math.floor(t / length), 0];
    if (++used > limit) return { holdFor: says ? Math.ceil((length - (t % length)) / SECOND) * SECOND : undefined };
  };
}

/** The share of requests refused in the first minute and in the half hour after it, and the rate that got through then. */
export function behindGateway(refusalAt, seed) {
  const log = [];
  const send = (t, _, answer) => {
    const refusal = refusalAt(t);
    log.push({ t, refused: Boolean(refusal) });
    answer({ outcome: refusal ? 'throttled' : 'ok', latency: refusal ? 3 : 20, rows: 0, timed: true, ...refusal });
  };
  drive(schedulerFor({}, seed), { endpoints: 20, to: 31 * MINUTE, send });
  const [first, rest] = [log.filter(({ t }) => t < MINUTE), log.filter(({ t }) => t >= MINUTE)];
  const share = (requests) => requests.filter(({ refused }) => refused).length / requests.length;
  return { first: share(first), later: share(rest), perSecond: (rest.length * (1 - share(rest))) / 1800 };
}
