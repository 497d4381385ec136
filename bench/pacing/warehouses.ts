import { WorkerPool } from '../../src/app/simulator/worker-pool.ts';
import { seededRandom } from '../../src/base/support/numbers.ts';
import { MINUTE, SECOND } from '../../src/base/support/units.ts';
import { chooser } from '../lists/traits.ts';

/** A day in short. Each phase is measured from two minutes after its start, which is all the time there is to learn. */
export const PHASES = [
  { name: 'quiet', load: 0.2, from: 0, to: 10 * MINUTE },
  { name: 'busy', load: 0.55, from: 10 * MINUTE, to: 25 * MINUTE },
  { name: 'peak', load: 0.85, from: 25 * MINUTE, to: 65 * MINUTE },
  { name: 'after', load: 0.2, from: 65 * MINUTE, to: 80 * MINUTE },
];
export const SETTLING = 2 * MINUTE;

// Times are milliseconds. `path` is delay that costs the WMS nothing.
const typical = {
  workers: 4,
  scan: 50,
  poll: 150,
  spread: 'even',
  width: 0.1,
  path: 0,
  jitter: 0,
  stalls: 0,
  endpoints: 20,
};
export const NAMED = {
  typical,
  small: { ...typical, workers: 2, poll: 80, width: 0.3 },
  large: { ...typical, workers: 16, scan: 80, poll: 300, width: 0.3 },
  internet: { ...typical, path: 60, jitter: 30, stalls: 0.02 },
  'long tail': { ...typical, spread: 'long tail', width: 0.6 },
  'two speeds': { ...typical, spread: 'two speeds', width: 0.2 },
  'noisy cloud': {
    ...typical,
    workers: 32,
    scan: 80,
    poll: 250,
    spread: 'long tail',
    width: 0.5,
    path: 80,
    jitter: 50,
    stalls: 0.01,
  },
  'quick scans': { ...typical, scan: 10 },
  'cooling cache': { ...typical, cache: { factor: 3, coolsIn: 20 * SECOND } },
  'cost by row': { ...typical, poll: 60, perRow: 1 },
  'shared CPU': { ...typical, sharedCpu: true },
  'nightly job': { ...typical, nightlyJob: true },
  'mixed endpoints': { ...typical, width: 0.3, mixed: true },
  'start at peak': { ...typical, firstPhase: 2 },
  // The generated family has none of these.
  'lighter day': { ...typical, loadFactor: 0.85 },
  'heavier day': { ...typical, loadFactor: 1.08 },
  'even scans': { ...typical, evenScans: true },
  'expiring cache': { ...typical, cache: { factor: 2, expiresIn: 15 * SECOND } },
  'warming up': { ...typical, width: 0.3, warmsUpIn: 30 * SECOND },
  'drifting path': { ...typical, path: 60, jitter: 10, drift: 20 },
  'bursts on the path': { ...typical, path: 40, jitter: 5, bursts: 150 },
};

/** Shapes that no part of the controller models. */
export const UNMODELLED = ['scanBursts', 'collectorPauses', 'twoWorkerPolls', 'twoServers', 'pollLock'];

/** One warehouse of the family. `unmodelled`: the share of warehouses that get one of those shapes. */
export function generated(seed, unmodelled = 0.25) {
  const { chance, oneOf } = chooser(seededRandom(seed * 104_729));
  const model = modelled(seed);
  const shape = chance(unmodelled) && oneOf(UNMODELLED);
  if (!shape) return model;
  return { ...model, [shape]: true, ...(shape === 'twoServers' && { workers: 2 * Math.ceil(model.workers / 2) }) };
}

function modelled(seed) {
  const random = seededRandom(seed * 7919);
  const { chance, oneOf } = chooser(random);
  const around = (low, high) => low * (high / low) ** random();
  const workers = Math.round(around(2, 24));
  const spread = oneOf(['even', 'even', 'long tail', 'two speeds']);
  const remote = chance(0.5);
  return {
    workers,
    scan: around(Math.max(12, 3 * workers), 150),
    poll: around(60, 400),
    spread,
    width: spread === 'long tail' ? around(0.25, 0.7) : around(0.05, spread === 'even' ? 0.5 : 0.3),
    path: remote ? around(10, 100) : 0,
    jitter: remote ? around(2, 40) : 0,
    stalls: remote && chance(0.5) ? around(0.002, 0.02) : 0,
    cache: chance(0.15) && { factor: around(1.5, 3), coolsIn: around(10, 60) * SECOND },
    perRow: chance(0.15) && around(0.1, 1),
    sharedCpu: chance(0.15),
    nightlyJob: chance(0.1),
    mixed: chance(0.25),
    endpoints: 20,
  };
}

/** Every running request slows down alike once there are more of them than cores. */
function sharedCpu(cores) {
  // Sorted by `due`: the reading of `work` at which a job ends. `work` is how much each running job has been given.
  const running = [];
  let [now, work] = [0, 0];
  const runUntil = (t) => {
    while (running.length > 0 && now < t) {
      const speed = Math.min(1, cores / running.length);
      const endsAt = now + (running[0].due - work) / speed;
      work += (Math.min(t, endsAt) - now) * speed;
      now = Math.min(t, endsAt);
      if (endsAt > t) break;
      const { at, answer } = running.shift();
      answer(now - at);
    }
    now = Math.max(now, t);
  };
  return {
    runUntil,
    submit(at, cost, answer) {
      runUntil(at);
      running.splice(running.findLastIndex((job) => job.due < work + cost) + 1, 0, { at, due: work + cost, answer });
    },
  };
}

function queue(workers) {
  const pool = new WorkerPool(workers);
  return { runUntil() {}, submit: (at, cost, answer) => answer(pool.serve(at, cost), cost) };
}

/** Takes turns between two servers, whatever their queues. */
function balancer(servers) {
  let turn = 0;
  return {
    runUntil(t) {
      for (const server of servers) server.runUntil(t);
    },
    submit: (...request) => servers[turn++ % 2].submit(...request),
  };
}

function serverOf({ workers, twoServers, ...model }) {
  const create = model.sharedCpu ? sharedCpu : queue;
  return twoServers ? balancer([create(workers / 2), create(workers / 2)]) : create(workers);
}

/** The whole server stands still for the first 150 ms of every 5 s. */
const pauseIn = (t, cost) => (t % 5000 < 150 ? 150 - (t % 5000) : 150 * Number((t % 5000) + cost > 5000));

/** In bursts, three scans come together on average, at the same mean rate. */
function gapFactor({ scanBursts }, random) {
  if (!scanBursts) return -Math.log(random());
  return random() < 1 / 3 ? -3 * Math.log(random()) : 0;
}

function spreadOf({ spread, width }, random) {
  if (spread === 'long tail')
    return Math.exp(width * Math.sqrt(-2 * Math.log(random())) * Math.cos(2 * Math.PI * random()) - width ** 2 / 2);
  if (spread === 'two speeds') return ((random() < width ? 4 : 1) / (1 + 3 * width)) * (0.9 + 0.2 * random());
  return 1 - width + 2 * width * random();
}

function coldFactor({ cache, warmsUpIn }, t, gap) {
  if (warmsUpIn) return 1 + 2 * Math.exp(-t / warmsUpIn);
  if (!cache) return 1;
  return (
    1 + (cache.factor - 1) * (cache.expiresIn ? Number(gap > cache.expiresIn) : Math.min(1, gap / cache.coolsIn) ** 2)
  );
}

/** Noise on the path that outlasts one request: a slow swing, or congestion for 3 s in every 31. */
const lastingNoise = ({ drift = 0, bursts }, t, random) =>
  drift * Math.sin(t / 40_000) + (bursts && t % 31_000 < 3000 ? -bursts * Math.log(random()) : 0);

/** One seed gives each phase the same scans whatever the polls do, so a phase with polls can be held against one without. */
export function warehouse(model, seed, phases, log) {
  const polls = seededRandom(seed + 1000);
  const server = serverOf(model);
  // Under `pollLock`, one scan in five needs a lock that a poll holds for the first third of its work.
  let lockedUntil = 0;
  const delayed = (t, cost) => cost + lockWait(t) + (model.collectorPauses ? pauseIn(t, cost) : 0);
  const scans = Object.fromEntries(phases.map(({ name }) => [name, []]));
  const polledAt = new Map();
  // After the peak, a job holds a lock for 400 ms in every 2 s, and requests sit on their worker until it lets go.
  const lockWait = (t) => (model.nightlyJob && t >= PHASES[3].from ? Math.max(0, 400 - (t % 2000)) : 0);
  const streams = phases.map((phase) => ({
    ...phase,
    load: phase.load * (model.loadFactor ?? 1),
    random: seededRandom(seed + phase.from),
    next: phase.from,
    latencies: scans[phase.name],
  }));
  const advance = (t) => {
    for (const stream of streams) {
      const { random, latencies, from, to, load } = stream;
      for (
        ;
        stream.next <= t && stream.next < to;
        stream.next += (gapFactor(model, random) * model.scan) / (model.workers * load)
      ) {
        const at = stream.next;
        const cost = (model.evenScans ? 0.5 + random() : -Math.log(random())) * model.scan;
        const locked = model.pollLock && random() < 0.2 ? Math.max(0, lockedUntil - at) : 0;
        server.submit(at, delayed(at, cost) + locked, (latency, onWorker = latency) => {
          if (at >= from + SETTLING) latencies.push(latency);
          log?.(at, latency, onWorker, false);
        });
      }
    }
    server.runUntil(t);
  };
  /** Calls `answer` with the latency and the rows, as soon as they are known. */
  const poll = (t, endpoint, answer) => {
    advance(t);
    const gap = t - (polledAt.get(endpoint) ?? t - MINUTE);
    polledAt.set(endpoint, t);
    const { load } = phases.findLast(({ from }) => from <= t);
    // One scan in five completes a pick.
    const rows = Math.min(
      500,
      Math.round(((gap * model.workers * load) / model.scan / model.endpoints / 5) * 2 * polls()),
    );
    const cooled = coldFactor(model, t, gap);
    const work = model.poll * (model.mixed ? (endpoint % 5 === 0 ? 3 : 0.5) : 1) * cooled + rows * (model.perRow || 0);
    const path =
      model.path -
      model.jitter * Math.log(polls()) +
      (polls() < model.stalls ? SECOND : 0) +
      lastingNoise(model, t, polls);
    const cost = work * spreadOf(model, polls);
    lockedUntil = t + cost / 3;
    if (model.twoWorkerPolls) server.submit(t, cost, () => {});
    server.submit(t, delayed(t, cost), (latency, onWorker = latency) => {
      log?.(t, latency, onWorker, true);
      answer(latency + path, rows);
    });
  };
  return { advance, poll, scans };
}
