import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { digestOf } from '../../src/base/support/text.ts';
import { day, fixedPhase } from './day.ts';
import { PHASES, warehouse } from './warehouses.ts';

const FIXED_SECONDS = [2, 4, 6, 8, 11, 15, 22, 32, 46, 64, 90, 128, 180, 300];
const [HARM_TARGET, NEAR_LEAST, HARM_LIMIT] = [1.1, 0.03, 1.3];
const [AGE_TARGET, AGE_LIMIT] = [2, 5];
const CACHE = 'node_modules/.cache/pickpace/hindsight';

/** The scans' p95 with no polling, the harm that is allowed, and the age at the quickest fixed interval that keeps to it. */
function bestFixed(model, seed, phase) {
  const alone = fixedPhase(model, seed, phase).p95;
  const tried = [];
  for (const seconds of FIXED_SECONDS) {
    const { p95, age } = fixedPhase(model, seed, phase, seconds);
    tried.push({ harm: p95 / alone, age });
    if (p95 / alone <= HARM_TARGET) return { alone, allowed: HARM_TARGET, ...tried.at(-1) };
  }
  const allowed = Math.min(...tried.map(({ harm }) => harm)) + NEAR_LEAST;
  return { alone, allowed, ...tried.find(({ harm }) => harm <= allowed) };
}

/** It does not depend on the controller, so it is kept between runs. */
function hindsight(model, seed) {
  const path = `${CACHE}/${digestOf([model, seed, PHASES, ...[warehouse, fixedPhase, bestFixed].map(String)])}.json`;
  if (!existsSync(path)) {
    mkdirSync(CACHE, { recursive: true });
    writeFileSync(
      path,
      JSON.stringify(Object.fromEntries(PHASES.map((phase) => [phase.name, bestFixed(model, seed, phase)]))),
    );
  }
  return JSON.parse(readFileSync(path, 'utf8'));
}

/** Each phase of a day under these settings, held against the best fixed interval. */
export function judge(model, seed, pacing = {}) {
  const best = hindsight(model, seed);
  return Object.entries(day(model, seed, pacing)).map(([phase, { p95, age }]) => {
    const { alone, allowed } = best[phase];
    const [harm, staleness] = [p95 / alone, age / best[phase].age];
    const [gentle, fresh] = [harm <= allowed, staleness <= AGE_TARGET];
    return {
      seed,
      phase,
      harm,
      age,
      best: best[phase],
      staleness,
      gentle,
      fresh,
      tooHarmful: !gentle && harm > HARM_LIMIT,
      tooStale: staleness > AGE_LIMIT,
    };
  });
}
