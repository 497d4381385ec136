import type { Random } from '../../base/support/numbers.ts';
import { SECOND } from '../../base/support/units.ts';
import { WorkerPool } from './worker-pool.ts';

const WORKERS = 4;
const SCANNER_CALL_MS = 50;
/** A working day in two minutes: how long each phase lasts, and how much of the WMS the pickers use in it. */
const PHASES = [
  { name: 'quiet', length: 25 * SECOND, load: 0.15 },
  { name: 'busy', length: 15 * SECOND, load: 0.6 },
  { name: 'peak', length: 40 * SECOND, load: 0.9 },
  { name: 'quiet', length: 40 * SECOND, load: 0.15 },
] as const;
const LENGTH = PHASES.reduce((total, { length }) => total + length, 0);

/** The pickers' scanners and the API, queueing for the same few workers. */
export class Shift {
  readonly #pool = new WorkerPool(WORKERS);
  readonly #random: Random;
  readonly #start: number;
  #nextCall: number;

  constructor(start: number, random: Random) {
    this.#random = random;
    this.#start = start;
    this.#nextCall = start;
  }

  phaseAt(now: number): (typeof PHASES)[number] {
    let into = (now - this.#start) % LENGTH;
    for (const phase of PHASES) {
      into -= phase.length;
      if (into < 0) return phase;
    }
    return PHASES[0];
  }

  /** Runs the scanners up to now, and returns when each of them called. */
  advance(now: number): number[] {
    const scannerCalls: number[] = [];
    // After a long sleep of the machine, nobody was picking.
    this.#nextCall = Math.max(this.#nextCall, now - LENGTH);
    while (this.#nextCall <= now) {
      scannerCalls.push(this.#nextCall);
      this.#pool.serve(this.#nextCall, -Math.log(this.#random()) * SCANNER_CALL_MS);
      this.#nextCall += (-Math.log(this.#random()) * SCANNER_CALL_MS) / (WORKERS * this.phaseAt(this.#nextCall).load);
    }
    return scannerCalls;
  }

  /** The time until an API request is answered. Call `advance` first. */
  serve(now: number, cost: number): number {
    return this.#pool.serve(now, cost);
  }
}
