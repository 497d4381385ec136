// The production scheduler over a ten-hour day in virtual time: npm run bench:pacing -- [--seeds 3] [--only TEXT]
import { writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { formatTable } from '../../src/support/table.ts';
import { chart } from './chart.ts';
import { compare, recovery } from './compare.ts';
import { behindGateway, GATEWAYS } from './day.ts';
import { OTHERS, TARGETED } from './warehouses.ts';

const RECOVERY_TARGET = 90;
const { values } = parseArgs({ options: { seeds: { type: 'string', default: '3' }, only: { type: 'string', default: '' } } });
const seeds = Array.from({ length: Number(values.seeds) }, (_, at) => at + 1);
const missed = [];

console.log(`Each cell: the pickers' p95 against no polling, and the data's p95 age. Means of ${seeds.length} seeds.`);
for (const [name, model] of Object.entries({ ...TARGETED, ...OTHERS }).filter(([name]) => name.includes(values.only))) {
  const { means, misses } = compare(model, seeds);
  const cells = (phases) =>
    Object.fromEntries(Object.entries(phases).map(([phase, { harm, age }]) => [phase, `${harm.toFixed(2)}x, ${age.toFixed(1)} s`]));
  console.log(
    `\n${name}\n${formatTable(
      ['policy', 'quiet', 'busy', 'peak'],
      Object.entries(means).map(([policy, phases]) => ({ policy, ...cells(phases) })),
    )}`,
  );
  if (name === 'typical') writeFileSync('docs/images/pacing.svg', chart(means));
  if (!TARGETED[name]) continue;
  const back = Math.max(...seeds.map((seed) => recovery(model, seed)));
  console.log(`After a ten-minute outage the pace is back within ${back} s.`);
  missed.push(...[...misses, ...(back > RECOVERY_TARGET ? [`recovery takes ${back} s`] : [])].map((miss) => `${name}, ${miss}`));
}

const gateways = Object.entries(GATEWAYS).map(([gateway, create]) => {
  const runs = seeds.map((seed) => behindGateway(create(), seed));
  const [first, later] = ['first', 'later'].map((span) => Math.max(...runs.map((run) => run[span])));
  if (first >= 1 / 5 || later >= 1 / 50) missed.push(`${gateway}: too many refused`);
  return {
    gateway,
    refused_in_first_minute: `${(first * 100).toFixed(1)}%`,
    refused_later: `${(later * 100).toFixed(1)}%`,
    passed_a_second: runs[0].perSecond.toFixed(2),
  };
});
console.log(`\n${formatTable(Object.keys(gateways[0]), gateways)}\n`);
console.log(missed.length === 0 ? 'Every seed meets every target.' : `Missed:\n${missed.join('\n')}`);
process.exitCode = missed.length === 0 ? 0 : 1;
