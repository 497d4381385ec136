import type { Random } from './numbers.ts';

/**
 * The wait after so many failures in a row, in milliseconds. The bound doubles from `base` up to `max`.
 * The wait is a random share of it, so that replicas fall out of step, but at least half, so that short waits cannot
 * add up to a burst.
 */
export function backoff(
  failures: number,
  { base, max }: { base: number; max: number },
  random: Random = Math.random,
): number {
  return Math.min(max, base * 2 ** (failures - 1)) * (0.5 + random() / 2);
}
