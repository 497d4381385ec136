import { fieldOf, isObject, type Json, type JsonObject } from '../../base/support/json.ts';
import type { Asker, Reply } from './asker.ts';
import type { Draft, Filter, Setting } from './draft.ts';
import type { Mapping } from './fields.ts';
import { guessOrder } from './order.ts';
import { PAGE_SIZE } from './paging.ts';
import { guessSince } from './since.ts';
import type { Context } from './trial.ts';

const TOP = ['query', '$top'];
const FILTER = ['query', '$filter'];

export function odataVersionOf({ document, answer }: Reply): 2 | 4 | undefined {
  if (!isObject(document)) return undefined;
  if (Array.isArray(fieldOf(document, 'd.results'))) return 2;
  const marked =
    Object.keys(document).some((name) => /^@?odata\.|^@context$/.test(name)) || answer.headers['odata-version'];
  return marked && Array.isArray(document.value) ? 4 : undefined;
}

/** `$top` limits the whole query, so it serves only the trials. Returns the first page of the request without it. */
export async function dropODataPaging(draft: Draft, asker: Asker, first: Reply): Promise<Reply> {
  const given = ['$top', '$skip', '$skiptoken'].filter((name) => name in draft.request.query);
  draft.set(...given.map((name): Setting => [['query', name], undefined]));
  return given.length > 0 ? asker.demand(given.includes('$top') ? [[TOP, 50]] : []) : first;
}

function filtersFor(field: string, given: Json | undefined, version: 2 | 4): Filter[] {
  // A condition of the given filter on the same field gives way to ours.
  const own = String(given ?? '')
    .replace(new RegExp(`(^| and )${field.replace(/\W/g, '\\$&')} g[te] \\S+`), '')
    .replace(/^ and /, '');
  const before = own && `${/ or /.test(own) ? `(${own})` : own} and `;
  const literals = {
    '{{since}}': 'iso',
    "datetime'{{since}}'": "yyyy-MM-dd'T'HH:mm:ss",
    "datetimeoffset'{{since}}'": 'iso',
    "'{{since}}'": 'iso',
  };
  const filters = Object.entries(literals).map(([literal, format]) => ({
    place: FILTER,
    template: `${before}${field} ge ${literal}`,
    format,
  }));
  return version === 4 ? filters : [...filters.slice(1), ...filters.slice(0, 1)];
}

export async function guessOData(context: Context, version: 2 | 4, { changed, key }: Mapping): Promise<void> {
  const { draft, asker, rows } = context;
  const firstPage: Setting[] = [[TOP, rows.length]];
  const [option, value, total]: [string, Json, string] =
    version === 4 ? ['$count', true, '@odata.count'] : ['$inlinecount', 'allpages', 'd.__count'];
  const counted = await asker.ask([...firstPage, [['query', option], value]]);
  if (counted && fieldOf(counted.document, total) !== undefined) {
    draft.set([['query', option], value]);
    Object.assign(draft.endpoint.response as JsonObject, { total });
  }
  if (changed) {
    const field = changed.path.join('/');
    const found = await guessSince(
      context,
      changed,
      firstPage,
      6,
      filtersFor(field, draft.request.query.$filter, version),
    );
    const by = (direction: string): Setting[] => [
      [['query', '$orderby'], [field + direction, ...key.map(({ path }) => path.join('/'))].join(',')],
    ];
    if (found)
      await guessOrder(
        context,
        changed,
        { hinted: [], usual: [{ ascending: by(''), descending: by(' desc') }] },
        firstPage,
        2,
      );
  }
  // A server that sends no next links would otherwise answer with the whole table at once.
  const prefer: Setting = [['headers', 'Prefer'], 'odata.maxpagesize=2'];
  const paged = await asker.ask([...firstPage, prefer]);
  const skipped = await asker.ask([...firstPage, [['query', '$skip'], 1]]);
  const skips = skipped && rows[1] && context.rowsOf(skipped).length >= rows.length - 1;
  if ((paged && context.rowsOf(paged).length === 2 && rows.length > 2) || !skips) {
    draft.set([prefer[0], `odata.maxpagesize=${PAGE_SIZE}`]);
    draft.endpoint.paging = { type: 'link' };
  } else {
    draft.set([TOP, '{{size}}'], [['query', '$skip'], '{{offset}}']);
    draft.endpoint.paging = { type: 'offset', size: PAGE_SIZE };
  }
}
