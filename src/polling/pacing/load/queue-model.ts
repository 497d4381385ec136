// The WMS as an M/M/c queue: scanner calls arrive at random, and wait for one of a few workers. Times are in units of a
// scanner call's own duration, and `busy` is the mean number of workers that the scanner calls keep busy.

/** The share of one worker that we may take before the scanners' p95 rises by the allowed share. */
export interface Spare {
  /** With requests so short that they add to the load evenly. */
  short: number;
  /** With requests so long that the scanner calls have one worker fewer while each lasts. */
  long: number;
}

/** The share of scanner calls that are slower than their p95. */
export const TAIL = 0.05;

/** Erlang's C formula: the share of requests that find every worker busy. */
export function waitChanceOf(workers: number, busy: number): number {
  let blocked = 1;
  for (let count = 1; count <= workers; count++) blocked = (busy * blocked) / (count + busy * blocked);
  return blocked / (1 - (busy / workers) * (1 - blocked));
}

/** The largest value from 0 to `high` for which `holds` is true, by bisection. */
function largest(high: number, holds: (value: number) => boolean): number {
  let low = 0;
  let step = high / 2;
  for (; step > high * 1e-7; step /= 2) if (holds(low + step)) low += step;
  return low;
}

/** The mean number of scanner calls that are running or waiting. */
export const meanCallsOf = (workers: number, busy: number): number =>
  busy * (1 + waitChanceOf(workers, busy) / (workers - busy));

export const busyAtChance = (workers: number, chance: number): number =>
  largest(workers, (busy) => waitChanceOf(workers, busy) <= chance);
export const busyAtCalls = (workers: number, scannerCalls: number): number =>
  largest(workers, (busy) => meanCallsOf(workers, busy) <= scannerCalls);

/**
 * A scanner call takes an exponential time, and with Erlang's chance also waits an exponential time at the rate `idle`.
 */
function shareSlowerThan(time: number, workers: number, busy: number): number {
  if (busy >= workers) return 1;
  const chance = waitChanceOf(workers, busy);
  // The formula for the sum of the two has a removable singularity where their rates are equal.
  const idle = Math.abs(workers - busy - 1) < 1e-6 ? 1 + 1e-6 : workers - busy;
  return (1 - chance) * Math.exp(-time) + (chance * (idle * Math.exp(-time) - Math.exp(-idle * time))) / (idle - 1);
}

export function spareOf(workers: number, busy: number, maxSlowdown: number): Spare {
  const p95 = largest(10 + 10 / (workers - busy), (time) => shareSlowerThan(time, workers, busy) > TAIL);
  const limit = p95 * (1 + maxSlowdown);
  const short = largest(workers - busy, (more) => shareSlowerThan(limit, workers, busy + more) <= TAIL);
  const between = shareSlowerThan(limit, workers, busy);
  const during = shareSlowerThan(limit, workers - 1, busy);
  return { short, long: Math.min(short, (TAIL - between) / Math.max(during - between, Number.EPSILON)) };
}

/**
 * A request counts as long once it lasts as long as this many scanner calls for each worker.
 * Measured on simulated queues.
 */
const LONG_REQUEST = 3;
/** In simulation, evenly spaced requests allow 20% more load than the formula's random arrivals. */
const EVEN_SPACING_GAIN = 1.2;

/** The spare share for requests of this length. One long request does more harm than the same work in short ones. */
export function spareFor({ short, long }: Spare, workers: number, requestLength: number): number {
  return long + (EVEN_SPACING_GAIN * short - long) / (1 + requestLength / (LONG_REQUEST * workers));
}
