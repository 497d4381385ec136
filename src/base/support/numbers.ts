/** A source of numbers from 0 up to 1, passed in so that a run can be repeated. */
export type Random = () => number;

export function clamp(value: number, low: number, high: number): number {
  return Math.min(Math.max(value, low), high);
}

export function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

export function mean(values: readonly number[]): number {
  return values.length === 0 ? 0 : sum(values) / values.length;
}

export function quantile(values: readonly number[], share: number): number {
  return Float64Array.from(values).sort()[Math.min(values.length - 1, Math.floor(values.length * share))] ?? 0;
}

export function round(value: number, digits: number): number {
  return Math.round(value * 10 ** digits) / 10 ** digits;
}

/** Spreads every input bit over the whole 32-bit result (MurmurHash3's finaliser). */
export function scramble(bits: number): number {
  const first = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
  const second = Math.imul(first ^ (first >>> 13), 0xc2b2ae35);
  return second ^ (second >>> 16);
}

export function seededRandom(seed: number): Random {
  let state = scramble(seed);
  return () => {
    state = (state + 0x9e3779b9) | 0;
    return ((scramble(state) >>> 0) + 0.5) / 2 ** 32;
  };
}

/** The same weights as shares of their sum. */
export function normalised(weights: number[]): number[] {
  const total = sum(weights);
  return weights.map((weight) => weight / total);
}

/** For shares that sum to 1: the index at which half of the whole is reached. */
export function medianIndex(shares: Float64Array): number {
  let left = 0.5;
  return shares.findIndex((share) => {
    left -= share;
    return left <= 0;
  });
}
