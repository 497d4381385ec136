import { fieldOf, type JsonObject } from '../../base/support/json.ts';
import type { Ordering, ParameterPath, Setting } from './draft.ts';
import { type Column, instantOf } from './fields.ts';
import { type Context, type Effect, findHinted } from './trial.ts';

export interface Orderings {
  hinted: Ordering[];
  usual: Ordering[];
}

/** The usual ways to write an order into one parameter. */
export function orderingsIn(place: ParameterPath, field: string, key: string[]): Ordering[] {
  const all = [field, ...key].join(',');
  const spellings = [
    [all, `-${all}`],
    [`${field} asc`, `${field} desc`],
    [`${field}:asc`, `${field}:desc`],
    [`${field},asc`, `${field},desc`],
  ];
  return spellings.map(([ascending, descending]) => ({
    ascending: [[place, ascending]],
    descending: [[place, descending]],
  }));
}

export function orderingsFor({ draft }: Context, path: string[], key: string[]): Orderings {
  const field = path.join('.');
  const inOne = (name: string, spelling: number): Ordering[] =>
    orderingsIn(draft.placeFor(name), field, key).slice(spelling, spelling + 1);
  const both = (settingsFor: (direction: 'asc' | 'desc') => Setting[]): Ordering => ({
    ascending: settingsFor('asc'),
    descending: settingsFor('desc'),
  });
  const withDirection = (name: string, directionName: string): Ordering =>
    both((direction) => [
      [draft.placeFor(name), field],
      [draft.placeFor(directionName), direction],
    ]);
  const byDollar = both((direction) =>
    [field, ...key].map((name) => [draft.placeFor(`$sort[${name}]`), direction === 'asc' ? 1 : -1]),
  );
  const usual = [
    ...inOne('ordering', 0),
    ...inOne('sort', 0),
    withDirection('_sort', '_order'),
    ...inOne('order_by', 1),
    ...inOne('orderBy', 1),
    withDirection('sort_by', 'sort_order'),
    withDirection('sortBy', 'sortOrder'),
    ...inOne('order', 0),
  ];
  return { hinted: [...draft.documented.orderings(path, key), ...(draft.usesDollar ? [byDollar] : [])], usual };
}

/** Rows often come oldest first by chance, so the proof is that the other direction turns them round. */
export async function guessOrder(
  context: Context,
  changed: Column,
  { hinted, usual }: Orderings,
  firstPage: Setting[],
  budget: number,
): Promise<void> {
  const { draft, asker, rows, rowsOf } = context;
  const directionOf = (found: JsonObject[]): keyof Ordering | undefined => {
    const times = found.flatMap((row) => instantOf(fieldOf(row, changed.path.join('.'))) ?? []);
    const steps = new Set(times.slice(1).map((time, at) => Math.sign(time - (times[at] ?? 0))));
    return steps.has(1) === steps.has(-1) ? undefined : steps.has(1) ? 'ascending' : 'descending';
  };
  const tried = directionOf(rows) === 'ascending' ? 'descending' : 'ascending';
  const judge = (found: JsonObject[]): Effect =>
    directionOf(found) === tried ? 'works' : found.length > 0 ? 'ignored' : 'broken';
  const ordering = await findHinted(context, hinted, {
    candidates: usual,
    settingsOf: (each) => [...firstPage, ...each[tried]],
    judge,
    budget: budget - 1,
  });
  if (!ordering) return;
  const reply = tried === 'descending' && (await asker.ask([...firstPage, ...ordering.ascending]));
  if (reply !== false && (!reply || directionOf(rowsOf(reply)) !== 'ascending')) return;
  draft.set(...ordering.ascending);
  Object.assign(draft.endpoint.incremental as JsonObject, { sorted: true });
}
