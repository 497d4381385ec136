import { mean, quantile } from '../../src/support/numbers.ts';
import { MINUTE, SECOND } from '../../src/support/units.ts';
import { ages, day } from './day.ts';
import { DAY_LENGTH, OUTAGE, SPANS, warehouse } from './warehouses.ts';

const FIXED_SECONDS = [2, 4, 6, 8, 11, 15, 22, 32, 46, 64, 90, 128, 180];
const HARM_BUDGET = 1.1;

/** The endpoints in turn, one request at a time, so that each comes round every so many seconds. */
function fixedDay(model, seed, seconds) {
  const wms = warehouse(model, seed);
  const answers = Array.from({ length: model.endpoints }, () => []);
  for (let t = model.startAt ?? 0, turn = 0; t < DAY_LENGTH; turn++) {
    const own = answers[turn % model.endpoints];
    let latency;
    wms.poll(t, turn % model.endpoints, t - (own.at(-1) ?? 0), (ms) => {
      latency = ms;
    });
    for (let later = t; latency === undefined; later += 5) wms.advance(later);
    own.push(t + latency);
    t += Math.max(latency + (model.sharedCpu ? 5 : 0), (seconds * SECOND) / model.endpoints);
  }
  wms.advance(DAY_LENGTH);
  return Object.fromEntries(
    Object.entries(SPANS).map(([phase, span]) => [
      phase,
      { p95: quantile(wms.picks[phase], 0.95), age: quantile(ages(answers, ...span), 0.95) },
    ]),
  );
}

/** For each policy and phase: the pickers' p95 over what it is with no polling, and the data's p95 age in seconds. */
function compareOnce(model, seed) {
  const alone = day(model, seed).phases;
  const scored = (phases) =>
    Object.fromEntries(
      Object.keys(alone).map((phase) => [phase, { harm: phases[phase].p95 / alone[phase].p95, age: phases[phase].age / SECOND }]),
    );
  const fixed = new Map();
  const every = (seconds) => fixed.get(seconds) ?? fixed.set(seconds, scored(fixedDay(model, seed, seconds))).get(seconds);
  const best = (phase) => every(FIXED_SECONDS.find((seconds) => every(seconds)[phase].harm <= HARM_BUDGET) ?? FIXED_SECONDS.at(-1))[phase];
  return {
    yield: scored(day(model, seed, {}).phases),
    'best fixed': Object.fromEntries(Object.keys(alone).map((phase) => [phase, best(phase)])),
    miad: scored(day(model, seed, { policy: 'miad', maxConcurrency: model.endpoints }).phases),
    'every 2 s': every(2),
    'every 64 s': every(64),
  };
}

/** The mean over the seeds, and the targets that any one seed misses. */
export function compare(model, seeds) {
  const runs = seeds.map((seed) => compareOnce(model, seed));
  const phases = Object.keys(runs[0].yield);
  const averaged = (policy, phase) =>
    Object.fromEntries(['harm', 'age'].map((name) => [name, mean(runs.map((run) => run[policy][phase][name]))]));
  const means = Object.fromEntries(
    Object.keys(runs[0]).map((policy) => [policy, Object.fromEntries(phases.map((phase) => [phase, averaged(policy, phase)]))]),
  );
  const misses = runs.flatMap((run, at) =>
    phases.flatMap((phase) => {
      const [{ harm, age }, limit] = [run.yield[phase], 2 * run['best fixed'][phase].age];
      return [
        harm > (model.harmTarget ?? HARM_BUDGET) && `harm ${harm.toFixed(3)}`,
        age > limit && `age ${age.toFixed(1)} s against ${limit.toFixed(1)} s`,
      ]
        .filter(Boolean)
        .map((miss) => `seed ${seeds[at]}, ${phase}: ${miss}`);
    }),
  );
  return { means, misses };
}

/** Seconds from the end of a ten-minute outage until a ten-second span holds nine tenths of the answers that one held before. */
export function recovery(model, seed) {
  const answers = day(model, seed, {}, OUTAGE).answers.flat();
  const rate = (from, length) => answers.filter((t) => t >= from && t < from + length).length / length;
  const before = rate(OUTAGE[0] - 5 * MINUTE, 5 * MINUTE);
  let seconds = 0;
  while (rate(OUTAGE[1] + seconds * SECOND, 10 * SECOND) < 0.9 * before && seconds < 600) seconds++;
  return seconds;
}
