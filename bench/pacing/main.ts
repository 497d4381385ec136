// The production scheduler in virtual time: npm run bench:pacing -- [--first 2001] [--seeds 200] [--log ms|s|worker] [--unmodelled 0.25] [--scan-time] [--named] [--impact]
// Seeds 1 to 300 are for tuning. Report on others.
import { writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { quantile } from '../../src/base/support/numbers.ts';
import { formatTable } from '../../src/base/support/table.ts';
import { chart } from './chart.ts';
import { behindGateway, GATEWAYS } from './day.ts';
import { judge } from './hindsight.ts';
import { CASES, trial, trueRatio } from './trials.ts';
import { generated, NAMED, PHASES } from './warehouses.ts';

const flag = { type: 'boolean' };
const { values } = parseArgs({
  options: {
    first: { type: 'string', default: '2001' },
    seeds: { type: 'string', default: '200' },
    log: { type: 'string' },
    unmodelled: { type: 'string', default: '0.25' },
    'scan-time': flag,
    named: flag,
    impact: flag,
  },
});
const settingsFor = (model) => ({ scannerCallMs: values['scan-time'] ? model.scan : undefined, logKind: values.log });
const modelOf = (seed) => generated(seed, Number(values.unmodelled));
const percent = (share) => `${(100 * share).toFixed(1)}%`;
const table = (rows) => console.log(`${formatTable(Object.keys(rows.at(0)), rows)}\n`);

function named() {
  console.log(
    "Each cell: the pickers' p95 against no polling, the data's p95 age, and in brackets that of the best fixed interval.",
  );
  const cell = ({ phase, harm, age, best }) => [
    phase,
    `${harm.toFixed(2)}x, ${age.toFixed(1)} s (${best.age.toFixed(1)})`,
  ];
  table(
    Object.entries(NAMED).map(([warehouse, model]) => ({
      warehouse,
      ...Object.fromEntries(judge(model, 1, settingsFor(model)).map(cell)),
    })),
  );
  const byPhase = (results) => Object.fromEntries(results.map((result) => [result.phase, result]));
  const typical = (pacing) => byPhase(judge(NAMED.typical, 1, pacing));
  const own = typical({});
  const best = byPhase(Object.values(own).map(({ phase, best }) => ({ phase, ...best })));
  writeFileSync(
    'docs/images/pacing.svg',
    chart({
      yield: own,
      'best fixed': best,
      miad: typical({ policy: 'miad', maxConcurrency: 20 }),
      'every 2 s': typical({ policy: 'fixed' }),
    }),
  );
  table(
    Object.entries(GATEWAYS).map(([gateway, create]) => {
      const { first, later, perSecond } = behindGateway(create(), 1);
      return {
        gateway,
        refused_in_first_minute: percent(first),
        refused_later: percent(later),
        passed_a_second: perSecond.toFixed(2),
      };
    }),
  );
}

function family() {
  const seeds = Array.from({ length: Number(values.seeds) }, (_, at) => Number(values.first) + at);
  const results = seeds.flatMap((seed) => judge(modelOf(seed), seed, settingsFor(modelOf(seed))));
  const summarise = (phase, some) => {
    const share = (test) => some.filter(test).length / some.length;
    const spread = (name) =>
      [0.5, 0.95, 1]
        .map((at) =>
          quantile(
            some.map((result) => result[name]),
            at,
          ).toFixed(2),
        )
        .join(' / ');
    return {
      phase,
      both: percent(share(({ gentle, fresh }) => gentle && fresh)),
      gentle: percent(share(({ gentle }) => gentle)),
      fresh: percent(share(({ fresh }) => fresh)),
      'harm p50/p95/worst': spread('harm'),
      'age over hindsight': spread('staleness'),
      over_1_30x: some.filter(({ tooHarmful }) => tooHarmful).length,
      over_5x_age: some.filter(({ tooStale }) => tooStale).length,
    };
  };
  table([
    ...PHASES.map(({ name }) =>
      summarise(
        name,
        results.filter(({ phase }) => phase === name),
      ),
    ),
    summarise('all', results),
  ]);
  const outside = results.filter(({ tooHarmful, tooStale }) => tooHarmful || tooStale);
  const describe = (model) =>
    JSON.stringify(model, (_, value) =>
      typeof value === 'number' ? Number(value.toPrecision(2)) || undefined : value || undefined,
    ).replaceAll('"', '');
  for (const { seed, phase, harm, staleness } of outside)
    console.log(
      `seed ${seed}, ${phase}: ${harm.toFixed(2)}x, ${staleness.toFixed(1)} times the age. ${describe(modelOf(seed))}`,
    );
}

function impact() {
  const seeds = Array.from({ length: Number(values.seeds) }, (_, at) => Number(values.first) + at);
  const rows = Object.entries(CASES).map(([name, model]) => {
    const [truth, results] = [trueRatio(model), seeds.map((seed) => trial(model, seed))];
    const share = (test) => percent(results.filter(test).length / results.length);
    return {
      case: name,
      truth: truth.toFixed(2),
      interval_holds_it: share(({ low, high }) => low <= truth && truth <= high),
      harmless: share(({ high }) => high <= 1.1),
      harmful: share(({ low }) => low > 1.1),
    };
  });
  table(rows);
}

if (values.impact) impact();
else if (values.named) named();
else family();
