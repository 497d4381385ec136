// Among many SKUs of equal demand, some are picked far more than others by luck. So a SKU's demand is estimated with
// the help of all the rest (empirical Bayes): how widely true demand varies is fitted to all counts, and each count
// is then read in that light. Where the counts vary no more than luck explains, all estimates come out the same.
import { normalised, sum } from '../../base/support/numbers.ts';

/** Counts are grouped by their square root, on which scale luck moves every count by about a half. */
const STEPS_PER_ROOT = 4;
const ROUNDS = 300;
const MAX_LEVELS = 400;

export interface Demand {
  mean: number;
  variance: number;
}

export const NO_DEMAND: Demand = { mean: 0, variance: 0 };

/** Returns the demand behind any one of `counts`. */
export function estimateDemand(counts: number[], dispersion: number): (count: number) => Demand {
  const root = (count: number): number => Math.sqrt(Math.max(0, count) / dispersion);
  const steps = Math.min(STEPS_PER_ROOT, MAX_LEVELS / root(counts.reduce((most, count) => Math.max(most, count), 1)));
  const stepOf = (count: number): number => Math.round(root(count) * steps);
  const groups = new Map<number, { size: number; total: number }>();
  for (const count of counts) {
    const { size = 0, total = 0 } = groups.get(stepOf(count)) ?? {};
    groups.set(stepOf(count), { size: size + 1, total: total + Math.max(0, count) });
  }
  const sizes = [...groups.values()].map(({ size }) => size);
  const levels = [...groups.values()].map(({ size, total }) => Math.max(total / size, 0.1));
  // Poisson likelihoods, as a share of the best, and flattened by the dispersion.
  const likelihoods = levels.map((count) =>
    levels.map((level) => Math.exp((count * Math.log(level / count) + count - level) / dispersion)),
  );
  let prior = normalised(sizes);
  const posteriors = (): number[][] =>
    likelihoods.map((row) => normalised(row.map((likelihood, at) => likelihood * (prior[at] ?? 0))));
  for (let round = 0; round < ROUNDS; round++) {
    const all = posteriors();
    prior = normalised(
      levels.map((_, at) => all.reduce((total, row, group) => total + (row[at] ?? 0) * (sizes[group] ?? 0), 0)),
    );
  }
  const demands = posteriors().map((weights): Demand => {
    const average = (value: (level: number) => number): number =>
      sum(levels.map((level, at) => value(level) * (weights[at] ?? 0)));
    const mean = average((level) => level);
    return { mean, variance: average((level) => (level - mean) ** 2) };
  });
  const byStep = new Map([...groups.keys()].map((step, at) => [step, demands[at]]));
  return (count) => byStep.get(stepOf(count)) ?? { mean: count, variance: count * dispersion };
}
