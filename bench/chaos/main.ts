// npm run chaos -- [--seeds 20] [--first 1] [--jobs 2] [--plant NAME]
import { writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { Sandbox } from '../../test/helpers/sandbox.ts';
import { PROCESS_BUGS, READING_BUGS } from '../planted.ts';
import { buildWith } from './planted.ts';
import { runSeed } from './run.ts';

const PLANTED = { ...PROCESS_BUGS, ...READING_BUGS };

const option = (fallback) => ({ type: 'string', default: fallback });
const { values } = parseArgs({
  options: { seeds: option('20'), first: option('1'), jobs: option('2'), plant: { type: 'string' } },
});
if (values.plant && !PLANTED[values.plant]) throw new Error(`--plant takes ${Object.keys(PLANTED).join(', ')}.`);

const workshop = new Sandbox();
const command = values.plant && buildWith(PLANTED[values.plant], workshop.dir);
const seeds = Array.from({ length: Number(values.seeds) }, (_, at) => Number(values.first) + at);
const failed = [];
let records = 0;

async function work() {
  for (let seed = seeds.shift(); seed !== undefined; seed = seeds.shift()) {
    const result = await runSeed(seed, command);
    const { breaches, paging, faults } = result;
    records += result.records;
    console.log(
      `${breaches.length > 0 ? 'FAIL' : 'ok  '} seed ${seed} (${paging}): ${result.records} records through ${faults.join(', ')}`,
    );
    if (breaches.length === 0) continue;
    console.log(`     ${breaches.length} breaches, such as ${breaches.slice(0, 3).join('; ')}`);
    const path = join(tmpdir(), `pickpace-chaos-${seed}.log`);
    writeFileSync(path, result.logs);
    console.log(`     The replicas' logs are in ${path}`);
    failed.push(seed);
  }
}

await Promise.all(Array.from({ length: Number(values.jobs) }, work));
await workshop.close();
console.log(`${values.seeds - failed.length} of ${values.seeds} seeds passed, with ${records} records.`);
if (failed.length > 0)
  console.log(
    `Run one again with: npm run chaos -- --first ${failed[0]} --seeds 1${values.plant ? ` --plant ${values.plant}` : ''}`,
  );
process.exitCode = failed.length > 0 ? 1 : 0;
