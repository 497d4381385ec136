// Where rows have no time, only this tells a list that has been read to its growing end from one with uneven pages:
// a page that was short for lack of rows is longer when it is asked for again.
import { sum } from '../../../base/support/numbers.ts';
import type { PageRequest } from '../page.ts';
import type { PagedList } from './paged-query.ts';
import type { Pager } from './pager.ts';

export type ServedPage = Readonly<{ length: number; full: boolean; request: PageRequest }>;

/** How many short pages in a row make it worth asking. Pages that the WMS names vary more. */
const SHORT_PAGES = { guessed: 5, offered: 10 };
/** One full page may be chance. So where a run's rows overflow a page, it must be this many times as long, and several are asked for again. */
const LONG_RUN = 6;

/** The last `count` pages, each time that so many more have come, if none of them is full. */
function shortRun(pages: readonly ServedPage[], count: number): ServedPage[] {
  const run = pages.length % count === 0 ? pages.slice(-count) : [];
  return run.some(({ full }) => full) ? [] : run;
}

/** `pages`: the query's pages that had rows. */
export async function isOnlyGrowing(pages: readonly ServedPage[], pager: Pager, list: PagedList): Promise<boolean> {
  if (list.endpoint.paging.hasMore !== undefined) return false;
  const count = pager.via?.offered ? SHORT_PAGES.offered : SHORT_PAGES.guessed;
  const lengthNow = async ({ request }: ServedPage): Promise<number> => (await list.pages.fetch(request)).rows.length;
  const run = shortRun(pages, count);
  const rows = sum(run.map(({ length }) => length));
  const fitsOnePage = rows <= (pager.asked ?? Infinity);
  if (run[0] && fitsOnePage && (await lengthNow(run[0])) >= rows) return true;
  const longRun = shortRun(pages, LONG_RUN * count);
  for (const page of longRun.slice(0, count)) if (!pager.isFull(await lengthNow(page))) return false;
  return longRun.length > 0;
}
