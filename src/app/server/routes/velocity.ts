import Type from 'typebox';
import { catchUp, readHistory, readOwners } from '../../../analytics/velocity/history.ts';
import type { View } from '../../../analytics/velocity/query.ts';
import { listParameters, scopeOf, windowParameters } from '../analysis.ts';
import { type Call, nullable, parameter, type Route } from '../route.ts';

const text = Type.String();
const number = Type.Number();
const abc = Type.Enum(['A', 'B', 'C']);
const owner = Type.Optional(nullable('string'));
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
  location_code: nullable('string'),
  current_location: nullable('string'),
  owner,
});
const location = Type.Object({
  location_code: text,
  picks: number,
  skus: Type.Integer(),
  utilization: nullable('number'),
});
const filters = {
  search: parameter('For csv and xlsx: only the rows whose SKU, location or owner holds this text.'),
  abc: parameter('For csv and xlsx: only this class.', { enum: ['A', 'B', 'C', ''] }),
};

const table = (view: View, call: Call): Promise<unknown> =>
  call.analysis.answer(call, { ...scopeOf(call), kind: 'table', view });

export const velocityRoutes: Route[] = [
  {
    method: 'GET',
    path: '/v1/sources/:source/velocity',
    summary: 'Picks by SKU or by location, most picked first',
    query: Type.Object({
      by: parameter('Default: sku.', { enum: ['sku', 'location', ''] }),
      ...listParameters,
      ...filters,
    }),
    response: Type.Array(Type.Union([sku, location])),
    answer: (call) => table(call.query.by === 'location' ? 'location' : 'sku', call),
  },
  {
    method: 'GET',
    path: '/v1/sources/:source/velocity/movers',
    summary: 'SKUs whose ABC class changed against the window before, by more than chance',
    query: Type.Object(listParameters),
    response: Type.Array(
      Type.Object({ sku_id: text, abc_before: abc, abc, picks_before: number, picks: number, owner }),
    ),
    answer: (call) => table('movers', call),
  },
  {
    method: 'GET',
    path: '/v1/sources/:source/velocity/sku',
    summary: 'One SKU, with its slots and its days',
    query: Type.Object({
      id: Type.String({ description: 'The SKU.' }),
      sku_owner: parameter('Its owner, where several have a SKU of that name.'),
      ...windowParameters,
    }),
    response: Type.Object({
      ...sku.properties,
      slots: Type.Array(Type.Object({ location_code: text, picks: number, stocked: nullable('boolean') })),
      days: Type.Array(Type.Object({ day: text, picks: number })),
    }),
    answer: (call) =>
      call.analysis.answer(call, {
        ...scopeOf(call),
        kind: 'sku',
        id: call.query.id ?? '',
        skuOwner: call.query.sku_owner || undefined,
      }),
  },
  {
    method: 'GET',
    path: '/v1/sources/:source/velocity/days',
    summary: "The first and the last day with picks, and the warehouse's today",
    response: Type.Object({ first: nullable('string'), last: nullable('string'), today: text }),
    async answer({ target, store, signal }) {
      const { source } = target();
      await catchUp(store.source(source.name), source, signal);
      return readHistory(store.source(source.name), source);
    },
  },
  {
    method: 'GET',
    path: '/v1/sources/:source/velocity/owners',
    summary: 'The owners that the picks and the stock name',
    response: Type.Array(text),
    answer: ({ target, store }) => readOwners(store.source(target().source.name)),
  },
];
