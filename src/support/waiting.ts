// setTimeout fires at once for anything longer.
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Something to wait on that others ring. A ring with nobody waiting is kept for the next wait. */
export class Bell {
  #rung = false;
  #wake: (() => void) | undefined;

  ring(): void {
    if (this.#wake) this.#wake();
    else this.#rung = true;
  }

  /** Ends when rung, after `ms`, or on abort, and never throws. One waiter at a time. */
  wait(ms: number, signal: AbortSignal): Promise<void> {
    if (this.#rung || signal.aborted) {
      this.#rung = false;
      return Promise.resolve();
    }
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        signal.removeEventListener('abort', wake);
        this.#wake = undefined;
        resolve();
      };
      const timer = setTimeout(wake, Math.min(Math.ceil(ms), LONGEST_TIMER_MS));
      signal.addEventListener('abort', wake);
      this.#wake = wake;
    });
  }
}

/** Waits, and ends early without throwing on abort: for loops that test the signal themselves. */
export function rest(ms: number, signal: AbortSignal): Promise<void> {
  return new Bell().wait(ms, signal);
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

/** Runs `work` with a controller that also follows `parent`. AbortSignal.any leaks on a long-lived parent. */
export async function withChildSignal<T>(parent: AbortSignal, work: (child: AbortController) => Promise<T>): Promise<T> {
  const child = new AbortController();
  const follow = (): void => child.abort(parent.reason);
  if (parent.aborted) follow();
  parent.addEventListener('abort', follow);
  try {
    return await work(child);
  } finally {
    parent.removeEventListener('abort', follow);
  }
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

/** A loop in the background that can be stopped and waited for. `work` must not throw. */
export class Task {
  readonly #controller = new AbortController();
  readonly #done: Promise<void>;

  constructor(work: (signal: AbortSignal) => Promise<void>) {
    this.#done = work(this.#controller.signal);
  }

  stop(): Promise<void> {
    this.#controller.abort();
    return this.#done;
  }
}
