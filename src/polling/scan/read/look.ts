import type { Position } from '../../../base/config/settings.ts';
import { RequestError } from '../../../base/http/request-error.ts';
import { pagingKindOf } from '../../wms/paging/kinds.ts';
import type { Look } from '../facts.ts';
import type { List, ScannedPage } from '../list.ts';
import type { ScanRange } from '../range.ts';

export const canLook = ({ endpoint, size }: List): boolean => pagingKindOf(endpoint).seeks && size.adjustable;

/** Asks for a page of a few rows across an offset. Undefined where the server will not give such a page. */
export async function lookAround(
  list: List,
  range: ScanRange,
  since: Position | undefined,
  offset: number,
): Promise<[Look, ScannedPage] | undefined> {
  if (!canLook(list) || offset === 0) return undefined;
  // Page numbers, and the offsets of some servers, must be multiples of the size.
  let size = 2;
  while (offset % size === 0) size++;
  const pages = Math.floor(offset / size);
  const place = pagingKindOf(list.endpoint).values({ pages, received: pages * size }, list.endpoint.paging);
  const page = await list.pages
    .fetch({ values: () => ({ ...range.values(since), ...place, size }) })
    .catch((error: unknown) => {
      if (!(error instanceof RequestError) || error.verdict === 'failed') throw error;
    });
  if (!page || page.rows.length > size) return undefined;
  range.noteAnswer(page.answer);
  const batch = await list.parse(page, true);
  const [left, right] = batch.rows.slice((offset % size) - 1);
  const rightIsArrival = right !== undefined && range.timing.mayBeArrival(right);
  return [
    { left, right, rightIsArrival },
    { page, batch, startsQuery: true },
  ];
}
