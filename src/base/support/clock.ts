/** The time in epoch milliseconds. It is passed in, so that tests and benchmarks can run days in seconds. */
export interface Clock {
  now(): number;
}

export const SYSTEM_CLOCK: Clock = { now: () => Date.now() };
