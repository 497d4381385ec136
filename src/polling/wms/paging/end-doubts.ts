import type { PagedList } from './paged-query.ts';
import type { Pager } from './pager.ts';

export interface PagingEnd {
  /** An answer said that it was the last. If not, an empty page followed. */
  readonly byAnswer: boolean;
  /** That empty page had no body. */
  readonly blank: boolean;
}

/** The last page that had rows. `offer`: the field in which it names a next page. */
type LastPage = Readonly<{ length: number; full: boolean; offer?: string | undefined }>;

/** The signs that a query has more rows than its paging brought. */
export interface EndDoubts {
  /** The answer names a next page where the config does not look for one. */
  readonly ignoresOffer: boolean;
  /** `{{size}}` seems to limit the whole query, as OData's `$top` does. */
  readonly cutBySize: boolean;
  readonly asLongAsAsked: boolean;
  /** The last page was full, or may be at a cap that has not shown yet. */
  readonly mayGoOn: boolean;
  readonly belowTotal: boolean;
}

export function doubtsOfEnd(
  { byAnswer, blank }: PagingEnd,
  { length, full, offer }: LastPage,
  { kind, received, total = -1, asked }: Pick<Pager, 'kind' | 'received' | 'total' | 'asked'>,
  { endpoint, size }: Pick<PagedList, 'endpoint' | 'size'>,
): EndDoubts {
  const endsForLackOfToken = byAnswer && !kind.seeks && !endpoint.paging.hasMore;
  const meetsTotal = received === total;
  const sizeMayLimitQuery = endpoint.placeholders.has('size') && !size.isPerPage;
  return {
    ignoresOffer: endsForLackOfToken && Boolean(offer) && (full || !meetsTotal),
    cutBySize: endsForLackOfToken && sizeMayLimitQuery && received === asked && !meetsTotal,
    asLongAsAsked: length === asked,
    mayGoOn: full || (!byAnswer && size.mayBeAtUnknownCap(length, blank)),
    belowTotal: received < total,
  };
}
