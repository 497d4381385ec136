/** A WMS as a few workers that every request waits for, first come first served. */
export class WorkerPool {
  /** When each worker is next free, the soonest first. */
  readonly #freeAt: Float64Array;

  constructor(workers: number) {
    this.#freeAt = new Float64Array(workers);
  }

  /** The time until a request that arrives now is answered. Requests must come in the order of their arrival. */
  serve(now: number, cost: number): number {
    const freeAt = this.#freeAt;
    const done = Math.max(now, freeAt[0] ?? 0) + cost;
    let place = 0;
    for (; place + 1 < freeAt.length && (freeAt[place + 1] ?? 0) < done; place++)
      freeAt[place] = freeAt[place + 1] ?? 0;
    freeAt[place] = done;
    return done - now;
  }
}
