// npm run histories -- [--seeds 200] [--first 1] [--postgres URL] [--plant NAME|all] [--older COMMAND.js]
import { parseArgs } from 'node:util';
import pg from 'pg';
import { Sandbox } from '../../test/helpers/sandbox.ts';
import { HISTORY_BUGS } from '../planted.ts';
import { withPlanted } from '../with-bug.ts';
import { historyOf, play } from './run.ts';
import { shrink } from './steps.ts';

const text = { type: 'string' };
const { values } = parseArgs({ options: { seeds: text, first: text, postgres: text, plant: text, older: text } });
const seeds = Array.from({ length: Number(values.seeds ?? 200) }, (_, at) => Number(values.first ?? 1) + at);
const pool = values.postgres && new pg.Pool({ connectionString: values.postgres, allowExitOnIdle: true });
const postgres = pool && {
  url: values.postgres,
  query: (sql) =>
    pool.query(sql).then(
      ({ rows }) => rows,
      () => [],
    ),
};
const world = new Sandbox();
if (values.older) world.command = [process.execPath, values.older];
await world.startRedis();
const breachesOf = (history, player = play, where = world) =>
  player(where, history, { postgres, older: values.older }).catch((error) => [`it threw: ${error.stack}`]);

async function plant(name) {
  await withPlanted(HISTORY_BUGS[name], 'bench/histories/planted.ts', async (planted) => {
    const its = Object.assign(new planted.Sandbox(), { redis: world.redis });
    for (const seed of seeds) {
      if ((await breachesOf(historyOf(seed), planted.play, its)).length === 0) continue;
      console.log(`${name}: caught by seed ${seed}`);
      return its.close();
    }
    console.log(`${name}: NOT caught`);
    process.exitCode = 1;
  });
}

async function run() {
  const byKind = {};
  for (const seed of seeds) {
    const { traits, steps } = historyOf(seed);
    const breaches = await breachesOf({ traits, steps });
    byKind[traits.kind] ??= { seeds: 0, passed: 0 };
    byKind[traits.kind].seeds++;
    if (breaches.length === 0) byKind[traits.kind].passed++;
    if (breaches.length === 0 || values.older) continue;
    const shortest = await shrink(steps, async (fewer) => (await breachesOf({ traits, steps: fewer })).length > 0);
    const found = (await breachesOf({ traits, steps: shortest })).slice(0, 3);
    console.log(
      [`seed ${seed}: ${JSON.stringify(traits)}`, JSON.stringify(shortest), ...(found[0] ? found : breaches)].join(
        '\n  ',
      ),
    );
    process.exitCode = 1;
  }
  console.table(byKind);
}

if (!values.plant) await run();
for (const name of values.plant === 'all' ? Object.keys(HISTORY_BUGS) : values.plant ? [values.plant] : [])
  await plant(name);
await world.close();
