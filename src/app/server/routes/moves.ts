import Type from 'typebox';
import type { FileSource, SlottingQuestion } from '../../../analytics/reports/question.ts';
import { ROUTES, readCoordinates, type TourRoute } from '../../../base/config/layout.ts';
import type { DecimalMark } from '../../../base/decode/number.ts';
import { UsageError } from '../../../base/support/errors.ts';
import { listParameters, scopeOf } from '../analysis.ts';
import { type Call, nullable, parameter, type Route } from '../route.ts';

const text = Type.String();
const number = Type.Number();
const texts = Type.Array(Type.String());
const owner = Type.Optional(nullable('string'));
const reviewParameters = {
  ...listParameters,
  route: parameter('How a tour is walked. Default: s-shape, where there are tours, x and y.', {
    enum: [...ROUTES, ''],
  }),
  depot: parameter('Where a tour starts and ends, as X,Y. Default: 0,0.'),
  cross_aisles: parameter("Where pickers can change aisles, as Y,Y,… Default: the depot's y and the largest y."),
  aisles_along: parameter('The axis along which the aisles run. Default: y.', { enum: ['x', 'y', ''] }),
  items_sheet: parameter("The items workbook's sheet."),
  lines_per_tour: parameter("For picks with no tour: cut each day's picks into tours of this length, from 1 to 1000."),
  sheet: parameter("The slots workbook's sheet. Default: the one that has the columns."),
  decimal: parameter("The decimal mark, where a file's numbers do not show it.", { enum: ['.', ',', ''] }),
  encoding: parameter("The files' code page, such as gbk, where they are not UTF-8 or UTF-16."),
};
const moveParameters = {
  ...reviewParameters,
  limit: parameter('Swaps to list, up to 1000. Default 25.', { pattern: '^([1-9]\\d{0,2}|1000)$' }),
  move_cost: parameter('The work of one swap, as a distance.', { pattern: '^(\\d{1,12}(\\.\\d+)?)?$' }),
};

const columnUse = Type.Object({ used: texts, ignored: texts });
const basis = {
  route: Type.Enum([...ROUTES, 'per-pick']),
  columns: Type.Object({ slots: columnUse, items: Type.Union([Type.Null(), columnUse]) }),
  window: Type.Object({ first: text, last: text }),
  warnings: texts,
};
const move = Type.Object({
  sku_id: text,
  from: text,
  to: text,
  swap_with: nullable('string'),
  saving_per_day: number,
  picks: number,
  swap_picks: nullable('number'),
  from_distance: number,
  to_distance: number,
  to_state: Type.Enum(['occupied', 'empty', 'no_picks']),
  from_shared_with: Type.Integer(),
  to_shared_with: Type.Integer(),
  set: nullable('number'),
  payback_days: Type.Optional(number),
  owner,
  swap_owner: owner,
});
const points = Type.Array(Type.Object({ location_code: text, x: number, y: number }));
const plan = Type.Object({
  moves: Type.Array(move),
  check: Type.Object({
    saving_share: nullable('number'),
    abc_share: nullable('number'),
    lasting_share: nullable('number'),
  }),
  cost_per_day: number,
  stays: Type.Array(
    Type.Object({ sku_id: text, location_code: nullable('string'), picks: number, reason: text, owner }),
  ),
  floor: Type.Union([
    Type.Null(),
    Type.Object({
      aisles: Type.Array(number),
      aisle_names: texts,
      aisle_start: number,
      aisle_length: number,
      cross_aisles: Type.Array(number),
      depot: Type.Object({ x: number, y: number }),
      points,
    }),
  ]),
  ...basis,
});
const review = Type.Object({
  moved: Type.Array(Type.Object({ sku_id: text, from: text, to: text, on: text, saving_per_day: number, owner })),
  saving_per_day: number,
  saving_share: nullable('number'),
  ...basis,
});

type Uploads = { slots?: Uint8Array | undefined; items?: Uint8Array | undefined };

async function uploadsOf({ body, contentType }: Call): Promise<Uploads> {
  if (!contentType.toLowerCase().startsWith('multipart/form-data')) return { slots: body ?? new Uint8Array() };
  const form = await new Response(new Uint8Array(body ?? []), { headers: { 'content-type': contentType } })
    .formData()
    .catch(() => {
      throw new UsageError('The form cannot be read. Send the files as its parts "slots" and "items".');
    });
  const bytesOf = async (part: FormDataEntryValue | null): Promise<Uint8Array | undefined> =>
    part === null ? undefined : new Uint8Array(await new Blob([part]).arrayBuffer());
  return { slots: await bytesOf(form.get('slots')), items: await bytesOf(form.get('items')) };
}

function answer(kind: SlottingQuestion['kind'], call: Call, uploads: Uploads): Promise<unknown> {
  const { query, analysis } = call;
  const fileOf = (role: keyof Uploads): FileSource | undefined => {
    const bytes = uploads[role];
    const path = call.target().source.velocity[role];
    if (bytes) return { name: `The ${role} file`, bytes };
    return path === undefined ? undefined : { name: `velocity.${role}`, path };
  };
  if (!/^([1-9]\d{0,2}|1000)?$/.test(query.lines_per_tour ?? ''))
    throw new UsageError('The lines a tour must be a whole number from 1 to 1000.');
  const slots = fileOf('slots');
  if (!slots) throw new UsageError('Set velocity.slots in the config, or POST a slots file to this address.');
  return analysis.answer(call, {
    ...scopeOf(call),
    kind,
    slots,
    items: fileOf('items'),
    sheet: query.sheet || undefined,
    decimal: (query.decimal || undefined) as DecimalMark | undefined,
    encoding: query.encoding || undefined,
    route: (query.route || undefined) as TourRoute | undefined,
    itemsSheet: query.items_sheet || undefined,
    depot: readCoordinates('depot', query.depot),
    crossAisles: readCoordinates('cross aisles', query.cross_aisles),
    aislesAlong: (query.aisles_along || undefined) as 'x' | 'y' | undefined,
    linesPerTour: Number(query.lines_per_tour) || undefined,
    limit: Number(query.limit ?? 25),
    moveCost: query.move_cost ? Number(query.move_cost) : undefined,
  });
}

function routesOf(
  kind: SlottingQuestion['kind'],
  { summary, ...common }: Pick<Route, 'path' | 'summary' | 'query' | 'response'>,
): Route[] {
  return [
    {
      ...common,
      method: 'GET',
      summary: `${summary}, by the slots of velocity.slots`,
      answer: (call) => answer(kind, call, {}),
    },
    {
      ...common,
      method: 'POST',
      summary: `${summary}, by the slots in the body. Nothing is stored`,
      upload:
        'The slots file, a CSV or workbook; or a multipart form with the parts "slots" and "items". Up to 16 MiB.',
      answer: async (call) => answer(kind, call, await uploadsOf(call)),
    },
  ];
}

export const moveRoutes: Route[] = [
  ...routesOf('moves', {
    path: '/v1/sources/:source/moves',
    summary: 'The swaps that shorten the walk most',
    query: Type.Object(moveParameters),
    response: plan,
  }),
  ...routesOf('review', {
    path: '/v1/sources/:source/moves/review',
    summary: 'The SKUs that were moved, and what that has saved',
    query: Type.Object(reviewParameters),
    response: review,
  }),
];
