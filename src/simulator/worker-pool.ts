/** A WMS as a few workers that every request waits for, first come first served. */
export class WorkerPool {
  readonly #freeAt: number[];

  constructor(workers: number) {
    this.#freeAt = Array.from({ length: workers }, () => 0);
  }

  /** The time until a request that arrives now is answered. Requests must come in the order of their arrival. */
  serve(now: number, cost: number): number {
    const soonest = Math.min(...this.#freeAt);
    const done = Math.max(now, soonest) + cost;
    this.#freeAt[this.#freeAt.indexOf(soonest)] = done;
    return done - now;
  }
}
