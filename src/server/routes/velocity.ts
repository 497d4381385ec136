import Type from 'typebox';
import { formatCsv } from '../../support/table.ts';
import { dayText } from '../../time/moment.ts';
import { daysWithPicks, queryVelocity, type View } from '../../velocity/query.ts';
import { COLUMNS } from '../../velocity/tables.ts';
import { readWindow } from '../../velocity/window.ts';
import { type Call, CsvFile, nullable, parameter, type Route } from '../route.ts';

const [text, number, abc] = [Type.String(), Type.Number(), Type.Enum(['A', 'B', 'C'])];
const sku = Type.Object({
  sku_id: text,
  picks: number,
  picks_per_day: number,
  units: nullable('number'),
  share: number,
  abc,
  xyz: nullable('string'),
  velocity_score: number,
  last_pick: nullable('string'),
  dwell_days: nullable('number'),
});
const location = Type.Object({ location_code: text, picks: number, skus: Type.Integer(), utilization: nullable('number') });
const span = {
  window: parameter('Whole days, such as 30d (the default).'),
  as_of: parameter("The window's last day. Default: today."),
  format: parameter('Default: json.', { enum: ['json', 'csv'] }),
};

async function table(view: View, { target, store, query, signal }: Call): Promise<unknown> {
  const { source } = target();
  const window = readWindow(source, query.window || undefined, query.as_of || undefined);
  const rows = await queryVelocity(store.source(source.name), source, view, window, signal);
  return query.format === 'csv' ? new CsvFile(`${source.name}-${view}-${dayText(window.last)}.csv`, formatCsv(COLUMNS[view], rows)) : rows;
}

export const velocityRoutes: Route[] = [
  {
    method: 'GET',
    path: '/v1/sources/:source/velocity',
    summary: 'Picks by SKU or by location, most picked first',
    query: Type.Object({ by: parameter('Default: sku.', { enum: ['sku', 'location', ''] }), ...span }),
    response: Type.Array(Type.Union([sku, location])),
    answer: (call) => table(call.query.by === 'location' ? 'location' : 'sku', call),
  },
  {
    method: 'GET',
    path: '/v1/sources/:source/velocity/movers',
    summary: 'SKUs whose ABC class changed against the window before',
    query: Type.Object(span),
    response: Type.Array(Type.Object({ sku_id: text, abc_before: abc, abc, picks_before: number, picks: number })),
    answer: (call) => table('movers', call),
  },
  {
    method: 'GET',
    path: '/v1/sources/:source/velocity/days',
    summary: 'The first and the last day with picks',
    response: Type.Object({ first: nullable('string'), last: nullable('string') }),
    answer: ({ target, store, signal }) => daysWithPicks(store.source(target().source.name), target().source, signal),
  },
];
