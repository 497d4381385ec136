// setTimeout fires at once for anything longer.
const MAX_TIMER_MS = 2 ** 31 - 1;

/** Wakes a loop that waits for work. A notification that comes while nobody waits ends the next wait at once. */
export class Notifier {
  #notified = false;
  #wake: (() => void) | undefined;

  notify(): void {
    if (this.#wake) this.#wake();
    else this.#notified = true;
  }

  /** Ends when notified, after `ms`, or on abort, and never throws. One waiter at a time. */
  wait(ms: number, signal: AbortSignal): Promise<void> {
    if (this.#notified || signal.aborted) {
      this.#notified = false;
      return Promise.resolve();
    }
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        signal.removeEventListener('abort', wake);
        this.#wake = undefined;
        resolve();
      };
      const timer = setTimeout(wake, Math.min(Math.ceil(ms), MAX_TIMER_MS));
      signal.addEventListener('abort', wake);
      this.#wake = wake;
    });
  }
}

/** Waits, and ends early without throwing on abort: for loops that test the signal themselves. */
export function rest(ms: number, signal: AbortSignal): Promise<void> {
  return new Notifier().wait(ms, signal);
}

/** Waits, and throws the signal's reason on abort. */
export async function sleep(ms: number, signal: AbortSignal): Promise<void> {
  await rest(ms, signal);
  signal.throwIfAborted();
}

export function aborted(signal: AbortSignal): Promise<void> {
  if (signal.aborted) return Promise.resolve();
  return new Promise((resolve) => signal.addEventListener('abort', () => resolve(), { once: true }));
}

/** Stops waiting for work that cannot itself be aborted. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const giveUp = (): void => reject(signal.reason);
    if (signal.aborted) giveUp();
    signal.addEventListener('abort', giveUp);
    work.then(resolve, reject).finally(() => signal.removeEventListener('abort', giveUp));
  });
}

/** Runs tasks one after another, in the order given. */
export class Queue {
  #tail: Promise<unknown> = Promise.resolve();

  run<T>(task: () => Promise<T>): Promise<T> {
    const result = this.#tail.then(task);
    this.#tail = result.then(ignore, ignore);
    return result;
  }
}

export function ignore(): void {}

/** Named loops in the background, each of which can be stopped and waited for. */
export class Tasks {
  readonly #running = new Map<string, { controller: AbortController; done: Promise<void> }>();
  readonly #onError: (error: unknown) => void;
  #closed = false;

  /** `onError` hears of every failure but that of being stopped. */
  constructor(onError: (error: unknown) => void) {
    this.#onError = onError;
  }

  /** Does nothing where one of that name runs already. */
  start(name: string, work: (signal: AbortSignal) => Promise<void>): void {
    if (this.#closed || this.#running.has(name)) return;
    const controller = new AbortController();
    const done = work(controller.signal)
      .catch((error: unknown) => (controller.signal.aborted ? undefined : this.#onError(error)))
      .finally(() => this.#running.delete(name));
    this.#running.set(name, { controller, done });
  }

  /** Runs a round again and again until it is stopped. The round does its own waiting. */
  repeat(name: string, round: (signal: AbortSignal) => Promise<void>): void {
    this.start(name, async (signal) => {
      while (!signal.aborted) await round(signal);
    });
  }

  async stop(name: string): Promise<void> {
    const task = this.#running.get(name);
    task?.controller.abort();
    await task?.done;
  }

  /** Stops them all, for good. */
  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all([...this.#running.keys()].map((name) => this.stop(name)));
  }
}
