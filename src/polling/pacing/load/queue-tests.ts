// Tests for a queue that need no baseline, for a start during the peak. Noise is new on every answer, and a queue
// outlasts one request, so it makes neighbouring answers alike.
import { mean, quantile } from '../../../base/support/numbers.ts';
import type { CalmSample } from './baseline.ts';

export interface Sampled {
  latency: number;
  gap: number;
  /** Stands for the endpoint. */
  samples: CalmSample[];
}

/** Fewer answers give a correlation too rough to judge. */
const MIN_ANSWERS = 32;
/**
 * For noise alone, one change of rank and the next have this correlation. The standard error is the second figure / √n.
 */
const NOISE_CORRELATION = -0.5;
const NOISE_ERROR = Math.SQRT1_2;
/** Standard errors at which a correlation is believed. About one quiet start in a hundred reaches it by chance. */
const SIGNIFICANT = 3.5;
/** A queue that spreads the answers by less than this share of their latency is too short to matter. */
const NOTABLE_SPREAD = 0.2;
/** This many pairs measure a correlation to within this much. */
export const PAIRS_TO_JUDGE = 48;
const PAIR_ERROR = 0.15;

/** From -1 for the lowest value to 1 for the highest. */
const centredRank = (value: number, values: number[]): number => mean(values.map((other) => Math.sign(value - other)));

/** Spearman's. Ranks that are spread evenly from -1 to 1 have a variance of a third. */
function rankCorrelation(first: number[], second: number[]): number {
  return 3 * mean(first.map((value, at) => centredRank(value, first) * centredRank(second[at] ?? 0, second)));
}

/**
 * It looks at the changes from answer to answer, so that a WMS that is warming up does not pass for one with a queue.
 */
export function showsQueue(answers: Sampled[]): boolean {
  // The first rounds are slow, and meet caches that have cooled.
  const usualGap = quantile(
    answers.slice(-MIN_ANSWERS / 2).map(({ gap }) => gap),
    0.5,
  );
  const warm = answers.filter(({ gap }) => gap < 1.2 * usualGap);
  const byEndpoint = new Map<CalmSample[], number[]>();
  for (const { samples, latency } of warm) byEndpoint.set(samples, [...(byEndpoint.get(samples) ?? []), latency]);
  // Each endpoint's level uses up one of its answers.
  const free = warm.length - byEndpoint.size;
  const spreads = [...byEndpoint.values()].map(
    (latencies) => quantile(latencies, 0.75) / quantile(latencies, 0.25) - 1,
  );
  if (free < MIN_ANSWERS || quantile(spreads, 0.5) < NOTABLE_SPREAD) return false;
  const ranks = warm.map(({ samples, latency }) => centredRank(latency, byEndpoint.get(samples) ?? []));
  const changes = ranks.slice(1).map((rank, at) => rank - (ranks[at] ?? 0));
  const correlation =
    mean(changes.slice(1).map((change, at) => change * (changes[at] ?? 0))) /
    mean(changes.map((change) => change ** 2));
  return correlation > NOISE_CORRELATION + (SIGNIFICANT * NOISE_ERROR) / Math.sqrt(free);
}

/** `pairs`: how much slower than expected two requests were that went out one straight after the other. */
export const showsNoQueue = (pairs: [number, number][]): boolean =>
  pairs.length >= PAIRS_TO_JUDGE &&
  rankCorrelation(
    pairs.map(([first]) => first),
    pairs.map(([, second]) => second),
  ) < PAIR_ERROR;
