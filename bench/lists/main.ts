// npm run lists -- [--seeds 10000] [--first 1] [--plant NAME|all]
import { parseArgs } from 'node:util';
import { mean, quantile } from '../../src/base/support/numbers.ts';
import { READING_BUGS } from '../planted.ts';
import { runList } from './run.ts';
import { runnerWith } from './with-bug.ts';

const { values } = parseArgs({
  options: { seeds: { type: 'string' }, first: { type: 'string', default: '1' }, plant: { type: 'string' } },
});
const seeds = Array.from(
  { length: Number(values.seeds ?? (values.plant ? 200 : 10_000)) },
  (_, at) => Number(values.first) + at,
);

async function runAll(run) {
  const results = [];
  for (const seed of seeds)
    results.push(await run(seed, seeds.length === 1 && !values.plant ? console.log : undefined));
  return results;
}

async function plant(names) {
  for (const name of names) {
    const caught = (await runAll(await runnerWith(name))).filter(({ breaches }) => breaches.length > 0);
    console.log(
      `${name}: caught by ${caught.length} of ${seeds.length} seeds${caught[0] ? `, such as ${caught[0].seed}` : ''}`,
    );
    if (caught.length === 0) process.exitCode = 1;
  }
}

function summarise(results) {
  const failed = results.filter(({ breaches }) => breaches.length > 0);
  for (const { seed, traits, breaches } of failed.slice(0, 20))
    console.log(
      `FAIL seed ${seed}: ${breaches.join('; ')}\n     ${Object.entries(traits)
        .map((trait) => trait.join('='))
        .join(' ')}`,
    );
  const honest = results.filter(({ traits, overLimit }) => !traits.slip && !overLimit);
  const share = (some, test) => `${((100 * some.filter(test).length) / some.length).toFixed(1)}%`;
  const spread = (reads) =>
    `mean ${mean(reads).toFixed(2)}, p95 ${quantile(reads, 0.95).toFixed(2)}, worst ${quantile(reads, 1).toFixed(2)}`;
  console.log(`${results.length - failed.length} of ${results.length} seeds passed.`);
  console.log(
    `${results.filter(({ overLimit }) => overLimit).length} lists were longer than their limit of rows, and are left out below.`,
  );
  console.log(
    `Honest configs: ${share(honest, ({ polls }) => !polls[0].error)} whole in the first poll, ${share(honest, ({ whole }) => whole)} in the end.`,
  );
  console.log(`Reads a row in the first poll: ${spread(honest.map(({ polls }) => polls[0].reads))}.`);
  console.log(
    `Reads a row in all six polls, if incremental: ${spread(honest.filter(({ traits }) => /time|sequence/.test(traits.reads)).map(({ reads }) => reads))}.`,
  );
  if (failed.length > 0) console.log(`Run one again with: npm run lists -- --first ${failed[0].seed} --seeds 1`);
  process.exitCode = failed.length > 0 ? 1 : 0;
}

if (values.plant) await plant(values.plant === 'all' ? Object.keys(READING_BUGS) : [values.plant]);
else summarise(await runAll(runList));
