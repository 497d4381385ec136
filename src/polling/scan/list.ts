import type { Endpoint, Source } from '../../base/config/settings.ts';
import type { Clock } from '../../base/support/clock.ts';
import type { Batch } from '../records/batch.ts';
import type { Page, PageSource } from '../wms/page.ts';
import type { PageSize } from '../wms/paging/page-size.ts';

/** One endpoint's list of rows, and all that a scan needs in order to read it. */
export interface List {
  endpoint: Endpoint;
  size: PageSize;
  pages: PageSource;
  source: Pick<Source, 'baseUrl' | 'zone'>;
  clock: Clock;
  /**
   * Maps a page's rows, and stores nothing. A key that comes again in another query is no sign that it is not unique.
   */
  parse(page: Page, startsQuery: boolean): Promise<Batch>;
  /** The most rows that one scan may read, if that is less than the usual. */
  maxRows?: number | undefined;
}

/** A page for the scan's caller to store. `progress` belongs in the same commit. */
export interface ScannedPage {
  readonly page: Page;
  readonly batch: Batch;
  readonly startsQuery: boolean;
  readonly progress?: Resume | undefined;
}

/**
 * How far a sorted scan has come. The next scan of the range starts there, but must still prove the whole range.
 * It is stored.
 */
export interface Resume {
  since: string;
  reached: string;
  /** The rows before `reached`, and of those the original ones (see RowCounts). */
  rows: number;
  originalRows: number;
  /** The total on the first page, and the time before which a row counts as original. */
  total: number | undefined;
  originalBefore: number;
  /** No page so far could have hidden a row, if the order is as promised. */
  gapless: boolean;
}
