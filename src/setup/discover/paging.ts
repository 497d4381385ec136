import { flagIn } from '../../base/config/expression.ts';
import { nextLink } from '../../base/http/headers.ts';
import type { JsonObject } from '../../base/support/json.ts';
import { looseName } from '../../base/support/text.ts';
import type { Asker, Reply } from './asker.ts';
import type { Draft, ParameterPath, Setting } from './draft.ts';
import { expressionFor, leavesOf, longestList, totalsIn } from './shape.ts';
import { type Context, type Effect, findHinted } from './trial.ts';

export const PAGE_SIZE = 500;
const ROWS_TO_LEARN_FROM = 25;
const SIZES = [
  'limit',
  'per_page',
  'page_size',
  'pageSize',
  'size',
  '_limit',
  'perPage',
  'take',
  'count',
  'top',
  'maxResults',
  'max_results',
  'pagesize',
  'page[size]',
  'page[limit]',
  'limit_page_length',
  '_size',
  'rows',
  'first',
  'max',
  '$limit',
  'max_page',
  'filter[limit]',
];
const OFFSETS = [
  'offset',
  'skip',
  'start',
  'startAt',
  'startIndex',
  'start_index',
  '_start',
  'page[offset]',
  'limit_start',
  '$skip',
  'filter[skip]',
];
const PAGES = [
  'page',
  'page_number',
  'pageNumber',
  '_page',
  'pageNo',
  'page_no',
  'pageIndex',
  'pageIdx',
  'pgnum',
  'page[number]',
  'currentPage',
  'p',
];
const CURSORS = [
  'cursor',
  'after',
  'page_token',
  'pageToken',
  'next',
  'next_token',
  'nextToken',
  'next_cursor',
  'starting_after',
  'continuation',
  'continuationToken',
  'marker',
  'token',
  '_next',
  'page[after]',
  'scroll_id',
  'after_id',
  'since_id',
];
const NEXT_NAME =
  /^(next(page)?(link|url|uri|cursor|token)?|(end)?cursor|continuation(token)?|after|scrollid|pagetoken)$/;

/** `filter[skip]` counts as `skip`. */
function isAmong(names: string[], name = ''): boolean {
  const spellings = [name, /\[(\w+)\]$/.exec(name)?.[1] ?? name].map(looseName);
  return names.some((known) => spellings.includes(looseName(known)));
}

/** Moves the given request to the top of the list, so that its answer is the first page. */
export function startAtTheTop(draft: Draft): void {
  const places = draft.parameters.filter(
    ([place, value]) => isAmong([...OFFSETS, ...PAGES], place.at(-1)) && /^\d{1,7}$/.test(String(value)),
  );
  draft.set(
    ...places.map(([place, value]): Setting => [place, isAmong(PAGES, place.at(-1)) ? Math.min(1, Number(value)) : 0]),
  );
}

/**
 * The parameters whose value is the length of the answer, whatever they are called. Those with a usual name come first.
 */
function sizesGiven(draft: Draft, rows: number): ParameterPath[] {
  const places = draft.parameters.filter(([, value]) => String(value) === String(rows)).map(([place]) => place);
  const named = places.filter((place) => isAmong(SIZES, place.at(-1)));
  return named.length > 0 || rows === 1 ? named : places;
}

/** A page of a few rows shows too little. Where the request limits it to that, a longer one takes its place. */
export async function lengthen(draft: Draft, asker: Asker, first: Reply): Promise<Reply> {
  const lengthOf = ({ document }: Reply): number => longestList(document)?.rows.length ?? 0;
  const [place] = lengthOf(first) < ROWS_TO_LEARN_FROM ? sizesGiven(draft, lengthOf(first)) : [];
  const longer = place && (await asker.ask([[place, ROWS_TO_LEARN_FROM]]));
  if (!place || !longer || lengthOf(longer) <= lengthOf(first) || lengthOf(longer) > ROWS_TO_LEARN_FROM) return first;
  draft.set([place, ROWS_TO_LEARN_FROM]);
  return longer;
}

/**
 * Candidates come from the request, then from a document, and then from the names that the answer or its next link
 * uses.
 */
function hintsAmong(
  usual: string[],
  documented: ParameterPath[],
  { draft, first }: Context,
  link: URL | null,
): ParameterPath[] {
  const own = draft.parameters.map(([place]) => place).filter((place) => isAmong(usual, place.at(-1)));
  const echoed = [
    ...(link?.searchParams.keys() ?? []),
    ...leavesOf(first.document).map(({ path }) => path.at(-1) ?? ''),
  ];
  const names = echoed
    .map((name) => name.replace(/^current_page$/, 'page'))
    .filter((name) => isAmong(usual, name) && !/^(count|next|first)$/.test(name));
  // An answer may echo `$limit` as `limit`.
  const spellings = names.flatMap((name) => (draft.usesDollar ? [`$${name}`, name] : [name, `$${name}`]));
  return [...own, ...documented, ...spellings.map((name) => draft.placeFor(name))];
}

/** What leads to the next page. A Link header needs no expression. */
interface Next {
  expression: string | undefined;
  value: string;
  link: URL | null;
}

function nextIn({ document, answer, url }: Reply): Next | undefined {
  const inHeader = nextLink(answer.headers.link);
  if (inHeader) return { expression: undefined, value: inHeader, link: URL.parse(inHeader, url.href) };
  const rels = (document as JsonObject).links;
  const related = Array.isArray(rels) ? (rels as JsonObject[]).filter((each) => each?.rel === 'next') : [];
  const [found] = [
    ...related.map(({ href = null }) => ({ expression: "links[?rel == 'next'].href | [0]", value: href })),
    ...leavesOf(document)
      .filter(
        ({ name, path }) =>
          NEXT_NAME.test(name) || (/^(href|url|uri|link)$/.test(name) && NEXT_NAME.test(looseName(path.at(-2) ?? ''))),
      )
      .map(({ path, value }) => ({ expression: expressionFor(path), value })),
    ...Object.entries(answer.headers).flatMap(([name, value = '']) =>
      /next|cursor|continuation/.test(name) ? { expression: `header('${name}')`, value } : [],
    ),
  ]
    .filter(({ value }) => flagIn(value) && value !== true)
    .map(({ expression, value }) => ({
      expression,
      value: String(value),
      link: /^(https?:\/\/|\?|\/.*\?)/.test(String(value)) ? URL.parse(String(value), url.href) : null,
    }))
    .sort((a, b) => Number(b.link !== null) - Number(a.link !== null));
  return found;
}

/** Finds how to ask for fewer rows. Returns a short first page, which has a second even where the list is short. */
async function findSize(context: Context): Promise<{ place: ParameterPath; reply: Reply } | undefined> {
  const { draft, rows, first } = context;
  const small = Math.min(10, rows.length >> 1);
  let reply = first;
  const judge = (found: JsonObject[], latest: Reply): Effect => {
    if (found.length === small) reply = latest;
    return found.length === small ? 'works' : found.length >= rows.length ? 'ignored' : 'broken';
  };
  if (small < 1) return undefined;
  const trial = {
    candidates: SIZES.map((name) => draft.placeFor(name)),
    settingsOf: (place: ParameterPath): Setting[] => [[place, small]],
    judge,
    budget: 7,
  };
  const hinted = hintsAmong(SIZES, draft.documented.sizes, context, nextIn(first)?.link ?? null);
  const place = await findHinted(context, [...sizesGiven(draft, rows.length), ...hinted], trial);
  return place && { place, reply };
}

const moreFlagIn = ({ document }: Reply): { path: string[] } | undefined =>
  leavesOf(document).find(({ name }) => /^has(more|next|nextpage)$/.test(name));

/** An answer that says only that it has more may want its last row's id for a cursor. */
function lastIdIn({ rowsOf, draft }: Context, reply: Reply): Next | undefined {
  const id = rowsOf(reply).at(-1)?.id;
  const { records = '' } = draft.endpoint.response as JsonObject;
  return id && moreFlagIn(reply) ? { expression: `${records}[-1].id`, value: String(id), link: null } : undefined;
}

async function findCursor(
  context: Context,
  short: Reply,
  fixed: Setting[],
  next: Next | undefined,
): Promise<JsonObject | undefined> {
  const { draft, rowsOf, idOf } = context;
  if (!next) return undefined;
  const more = moreFlagIn(short);
  const hasMore = more && { has_more: expressionFor(more.path) };
  if (next.link) return { type: 'link', ...(next.expression && { next: next.expression }), ...hasMore };
  const seen = new Set(rowsOf(short).map(idOf));
  const own = /\w+$/.exec(next.expression ?? '')?.[0] ?? 'cursor';
  const named =
    own === 'id' ? 'starting_after' : own.replace(/^(next|end)_?(.)/i, (_, __, letter: string) => letter.toLowerCase());
  const place = await findHinted(
    context,
    [...hintsAmong(CURSORS, draft.documented.cursors, context, null), draft.placeFor(named)],
    {
      candidates: [...new Set([...CURSORS, own, 'page', 'offset'])]
        .filter((name) => name !== 'id')
        .map((name) => draft.placeFor(name)),
      settingsOf: (each) => [...fixed, [each, next.value.replaceAll('${', '$$${')]],
      judge: (found) =>
        found.length === 0
          ? 'broken'
          : found.filter((row) => seen.has(idOf(row))).length <= Number(found.length > 1)
            ? 'works'
            : 'ignored',
      budget: 8,
    },
  );
  if (!place) return undefined;
  draft.set([place, '{{cursor}}']);
  return { type: 'cursor', next: next.expression ?? '', ...hasMore };
}

/** An offset and a page number are told apart by what a 2 does: it skips two rows, or a page or two. */
async function findPlace(context: Context, short: Reply, fixed: Setting[]): Promise<JsonObject | undefined> {
  const { draft, asker, rowsOf, idOf } = context;
  const ids = rowsOf(short).map(idOf);
  let moved: string[] = [];
  const judge = (found: JsonObject[]): Effect => {
    const effect = found[0] && idOf(found[0]) === ids[0] ? 'ignored' : found.length > 0 ? 'works' : 'broken';
    if (effect === 'works') moved = found.map(idOf);
    return effect;
  };
  const usual = [...OFFSETS, ...PAGES].sort(
    (a, b) => Math.max(OFFSETS.indexOf(a), PAGES.indexOf(a)) - Math.max(OFFSETS.indexOf(b), PAGES.indexOf(b)),
  );
  const place = await findHinted(context, hintsAmong(usual, draft.documented.positions, context, null), {
    candidates: usual.map((name) => draft.placeFor(name)),
    settingsOf: (each) => [...fixed, [each, 2]],
    judge,
    budget: 7,
  });
  if (!place) return undefined;
  const type = (ids.length > 2 ? ids.includes(moved[0] ?? '') : isAmong(OFFSETS, place.at(-1))) ? 'offset' : 'page';
  // Where 0 is refused or repeats 1, the count starts at 1. The given request may itself have asked for page 1.
  const [zero, one] = [await asker.ask([...fixed, [place, 0]]), await asker.ask([...fixed, [place, 1]])].map(
    (reply) => reply && rowsOf(reply).map(idOf)[0],
  );
  const first = zero === undefined || zero === one ? 1 : 0;
  draft.set([place, `{{${type}}}`]);
  return { type, ...(first !== Number(type === 'page') && { first }) };
}

/** A list that fits one page shows only an empty place for its next link. */
function unusedLink({ draft, first }: Context): JsonObject | undefined {
  const empty = leavesOf(first.document).find(({ name, value }) => /^next(page)?(link|url|uri)?$/.test(name) && !value);
  if (empty) draft.guess('paging', 'there was no second page to try');
  return empty && { type: 'link', next: expressionFor(empty.path) };
}

/**
 * The largest of the usual page sizes that the WMS takes.
 * One that it quietly caps does no harm, but for page numbers it must be known.
 */
async function largestSize(
  context: Context,
  place: ParameterPath,
  fixed: Setting[],
): Promise<{ size: number; reply: Reply }> {
  const { maxSize = Infinity } = context.draft.documented;
  for (const size of new Set([PAGE_SIZE, 100].map((usual) => Math.min(usual, maxSize)))) {
    const reply = await context.asker.ask([...fixed, [place, size]]);
    if (reply && context.rowsOf(reply).length >= context.rows.length) return { size, reply };
  }
  return { size: context.rows.length, reply: context.first };
}

/** Returns the parameters that ask for the first page, for the trials that follow. */
export async function guessPaging(context: Context): Promise<Setting[]> {
  const { draft, first, rows, rowsOf } = context;
  const given = new Map(draft.parameters.map(([place, value]) => [place.join('\n'), value]));
  const sized = await findSize(context);
  const short = sized?.reply ?? first;
  const fixed: Setting[] = sized ? [[sized.place, rowsOf(short).length]] : [];
  // Set now, so that the other parameters are first tried in its spelling.
  if (sized) draft.set([sized.place, given.get(sized.place.join('\n')) ?? rows.length]);
  const largest = sized && (await largestSize(context, sized.place, []));
  const paging =
    (await findCursor(context, short, fixed, nextIn(short))) ??
    (await findPlace(context, short, fixed)) ??
    (await findCursor(context, short, fixed, lastIdIn(context, short))) ??
    unusedLink(context);
  const longest = rowsOf(largest?.reply ?? first).length;
  const shortTotals = totalsIn(short);
  // A count of the page's own rows changes with the size.
  const total =
    shortTotals.find(({ value }) => value >= longest && value > rowsOf(short).length) ??
    (sized
      ? undefined
      : shortTotals.find(({ value, expression }) => value === rows.length && /total/i.test(expression)));
  if (total) Object.assign(draft.endpoint.response as JsonObject, { total: total.expression });
  if (sized) draft.set([sized.place, '{{size}}']);
  if (paging || largest) draft.endpoint.paging = { type: 'none', ...paging, ...(largest && { size: largest.size }) };
  if (!paging)
    draft.doubts.push(
      `how to get a second page: no usual parameter had an effect. ${total && total.value === longest ? 'Today one answer holds every row' : 'Unless one answer holds every row, add paging'}`,
    );
  return draft.parameters
    .filter(([, value]) => /^\{\{\w+\}\}$/.test(String(value)))
    .map(([place]) => [place, given.get(place.join('\n'))]);
}
