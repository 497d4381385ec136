import { WorkerPool } from '../../src/simulator/worker-pool.ts';
import { seededRandom } from '../../src/support/numbers.ts';
import { HOUR, MINUTE } from '../../src/support/units.ts';

export const LOAD = { quiet: 0.2, busy: 0.55, peak: 0.85 };
export const DAY_LENGTH = 10 * HOUR;
export const SPANS = { quiet: [HOUR, 2 * HOUR], busy: [3 * HOUR, 4 * HOUR], peak: [4 * HOUR, 6 * HOUR] };
export const phaseAt = (t) => (t < 2 * HOUR || t >= 8 * HOUR ? 'quiet' : t < 4 * HOUR || t >= 6 * HOUR ? 'busy' : 'peak');

// Times are milliseconds. `spread` varies a poll's cost; `network` is delay that costs the WMS nothing.
const typical = { workers: 4, pick: 50, poll: 150, spread: 0.1, network: 0, endpoints: 20 };
export const TARGETED = {
  typical,
  remote: { ...typical, spread: 0.5, network: 40 },
  large: { ...typical, workers: 16, pick: 80, poll: 300, spread: 0.3 },
  small: { ...typical, workers: 2, poll: 80, spread: 0.3, harmTarget: 1.15 },
};
export const OTHERS = {
  'shared CPU': { ...typical, sharedCpu: true },
  'nightly job': { ...typical, locks: [HOUR, 2 * HOUR] },
  'cost grows with rows': { ...typical, poll: 60, perRow: 2 },
  'mixed endpoints': { ...typical, spread: 0.3, costOf: (endpoint) => (endpoint % 5 === 0 ? 4 : 0.25) },
  'start during the peak': { ...typical, startAt: 4 * HOUR },
  'lasting slowdown': { ...typical, slowerFrom: 10 * MINUTE },
};
export const OUTAGE = [90 * MINUTE, 100 * MINUTE];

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
  return { runUntil() {}, submit: (at, cost, answer) => answer(pool.serve(at, cost)) };
}

/** One seed gives the same pickers whatever the polls do, so a day with polls can be held against one without. */
export function warehouse(model, seed) {
  const [pickers, polls] = [seededRandom(seed), seededRandom(seed + 1000)];
  const server = model.sharedCpu ? sharedCpu(model.workers) : queue(model.workers);
  const picks = { quiet: [], busy: [], peak: [] };
  // The job holds a lock for 400 ms in every 2 s, and requests sit on their worker until it lets go.
  const lockWait = (t) => (model.locks && t >= model.locks[0] && t < model.locks[1] ? Math.max(0, 400 - (t % 2000)) : 0);
  let nextPick = 0;
  const advance = (t) => {
    while (nextPick <= t) {
      const phase = phaseAt(nextPick);
      server.submit(nextPick, -Math.log(pickers()) * model.pick + lockWait(nextPick), (latency) => picks[phase].push(latency));
      nextPick += (-Math.log(pickers()) * model.pick) / (model.workers * LOAD[phase]);
    }
    server.runUntil(t);
  };
  /** Calls `answer` with the latency, as soon as that is known. */
  const poll = (t, endpoint, sinceLast, answer) => {
    advance(t);
    const changesPerMs = (model.workers * LOAD[phaseAt(t)]) / model.pick / model.endpoints;
    const rows = model.perRow ? Math.min(500, Math.round(Math.min(sinceLast, 10 * MINUTE) * changesPerMs * 2 * polls())) : 0;
    const base = model.poll * (model.costOf?.(endpoint) ?? 1) * (t >= model.slowerFrom ? 1.7 : 1) + rows * (model.perRow ?? 0);
    const wire = model.network * (1 - 0.2 * Math.log(polls()));
    server.submit(t, base * (1 - model.spread + 2 * model.spread * polls()) + lockWait(t), (latency) => answer(latency + wire, rows));
  };
  return { advance, poll, picks };
}
