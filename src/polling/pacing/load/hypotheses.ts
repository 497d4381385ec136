import type { Pacing } from '../../../base/config/settings.ts';
import { clamp, normalised } from '../../../base/support/numbers.ts';
import { waitMsAt } from './latency-shape.ts';
import { busyAtChance, meanCallsOf, type Spare, spareOf } from './queue-model.ts';

/** One WMS that our answers may have come from: a server, which is a number of workers and a call time, at one load. */
export interface Hypothesis {
  workers: number;
  scannerCallMs: number;
  /**
   * With no request of ours: the mean number of busy workers and of scanner calls in the WMS, and the share of scanner
   * calls that wait.
   */
  busy: number;
  scannerCalls: number;
  waitChance: number;
  spare: Spare;
  /** How likely this load is on this server, before any evidence. */
  loadPrior: number;
}

/** Every server at every load. The loads of one server are neighbours in the list. */
export interface Hypotheses {
  all: Hypothesis[];
  serverPrior: number[];
}

/** Each size has about half as much again to spare as the one before. */
const WORKERS = [2, 3, 4, 6, 9, 13, 19, 28];
/** A load is named by the share of requests that wait, since that is what we can see. The first is a calm WMS. */
const WAIT_CHANCES = [0, 0.06, 0.13, 0.21, 0.29, 0.37, 0.45, 0.53, 0.61, 0.69, 0.77, 0.85];
export const LOADS = WAIT_CHANCES.length;
/** Steps 5 to 18 of the wait table, which is 3.5 to 90 ms. On four workers, that means scanner calls of 7 to 180 ms. */
const USUAL_WAIT_STEPS = Array.from({ length: 14 }, (_, at) => 5 + at);

/**
 * Before any evidence, a WMS has about 7 workers and a scanner call takes about 55 ms, each give or take a factor of
 * two or three.
 */
const USUAL_WORKERS = 7;
const WORKERS_SPREAD = 1.2;
const USUAL_CALL_MS = 55;
const CALL_SPREAD = 0.8;
/** A larger site has more data, and so slower scanner calls: 15% for each doubling of the workers. */
const CALL_GROWTH = 0.2;
/** `scan_time` is somebody's estimate, so it is believed to within a fifth or so. */
const STATED_CALL_SPREAD = 0.2;
/**
 * A WMS is idle for much of the day, and seldom above 90%, where the scanners are slow whatever we do.
 * Between, any load is as likely.
 */
const IDLE_BELOW = 0.25;
const IDLE_SHARE = 0.7;
const OVERLOADED_ABOVE = 0.9;
const OVERLOADED_SHARE = 0.01;

const logNormal = (value: number, median: number, spread: number): number =>
  Math.exp(-((Math.log(value / median) / spread) ** 2) / 2);
const progress = (value: number, from: number, to: number): number => clamp((value - from) / (to - from), 0, 1);

const shareOfTimeBelow = (utilisation: number): number =>
  IDLE_SHARE +
  (1 - IDLE_SHARE - OVERLOADED_SHARE) * progress(utilisation, IDLE_BELOW, OVERLOADED_ABOVE) +
  OVERLOADED_SHARE * progress(utilisation, OVERLOADED_ABOVE, 1);

function loadsOf(workers: number, maxSlowdown: number): Omit<Hypothesis, 'workers' | 'scannerCallMs'>[] {
  const edges = WAIT_CHANCES.map((chance, at) =>
    shareOfTimeBelow(busyAtChance(workers, (chance + (WAIT_CHANCES[at + 1] ?? 2 - chance)) / 2) / workers),
  );
  const priors = normalised(edges.map((edge, at) => Math.max(edge - (edges[at - 1] ?? 0), 0.001)));
  return WAIT_CHANCES.map((waitChance, at) => {
    const busy = Math.max(0.2 * workers, busyAtChance(workers, waitChance));
    return {
      busy,
      waitChance,
      scannerCalls: meanCallsOf(workers, busy),
      spare: spareOf(workers, busy, maxSlowdown),
      loadPrior: priors[at] ?? 0,
    };
  });
}

function build({ maxSlowdown, scannerCallMs: statedMs }: Pacing): Hypotheses {
  // At one wait chance, the idle workers grow as the root of all workers (Halfin and Whitt). The call times make that
  // exact, so that every size offers the same waits, and none wins only because its grid falls closer to the truth.
  const idleOverRoot = WAIT_CHANCES.map(
    (chance) => (USUAL_WORKERS - busyAtChance(USUAL_WORKERS, chance)) / Math.sqrt(USUAL_WORKERS),
  );
  const all = WORKERS.flatMap((workers) => {
    const loads = loadsOf(workers, maxSlowdown);
    return USUAL_WAIT_STEPS.flatMap((step) =>
      loads.map(({ busy, scannerCalls, waitChance, spare, loadPrior }, at) => {
        const scannerCallMs = (waitMsAt(step) * (workers - busy)) / (idleOverRoot[at] ?? 1);
        return { workers, scannerCallMs, busy, scannerCalls, waitChance, spare, loadPrior };
      }),
    );
  });
  const serverPrior = WORKERS.flatMap((workers) => {
    const usual = statedMs ?? USUAL_CALL_MS * (workers / USUAL_WORKERS) ** CALL_GROWTH;
    const spread = statedMs ? STATED_CALL_SPREAD : CALL_SPREAD;
    const callTimes = USUAL_WAIT_STEPS.map((step) => waitMsAt(step) * Math.sqrt(workers));
    const median = clamp(usual, Math.min(...callTimes), Math.max(...callTimes));
    const chances = normalised(callTimes.map((ms) => logNormal(ms, median, spread)));
    return chances.map((chance) => chance * logNormal(workers, USUAL_WORKERS, WORKERS_SPREAD));
  });
  return { all, serverPrior: normalised(serverPrior) };
}

const built = new Map<string, Hypotheses>();

/** Sources with the same settings share one list. */
export function hypothesesFor(pacing: Pacing): Hypotheses {
  const key = `${pacing.maxSlowdown} ${pacing.scannerCallMs}`;
  const hypotheses = built.get(key) ?? build(pacing);
  built.set(key, hypotheses);
  return hypotheses;
}
