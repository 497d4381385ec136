import { RequestError } from '../../../base/http/request-error.ts';
import type { Page, PageRequest } from '../../wms/page.ts';
import { broken, LAST_PAGE, PAST_THE_END, type Step } from '../../wms/paging/kind.ts';
import { deltaLinkOf, type SyncPoint, syncPointOf } from '../../wms/paging/sync-point.ts';
import { doubtsEmptyPage, type QueryFacts } from './list-end.ts';

/** What servers answer to a cursor that has expired. `undefined` is an error inside a 200. */
const EXPIRED_STATUSES = [undefined, 400, 404, 410, 422];

/** Numbered pages and links cannot change their size on the way, so their query has to start again. */
export class PageSizeChanged extends Error {}

const isErrorInside200 = (error: unknown): boolean =>
  error instanceof RequestError && error.details.status === undefined && !error.details.retry && !error.details.tooSlow;

/** Fetches one query's pages. It asks again where one odd answer would otherwise end the query. */
export class PagedQuery {
  /** The latest request, as it went out. */
  request: PageRequest = { values: () => ({}) };
  /** The latest sync token among the answers. */
  syncPoint: SyncPoint | undefined;
  readonly #query: QueryFacts;

  constructor(query: QueryFacts) {
    this.#query = query;
  }

  /** There is no page where the request was refused in a way that ends the query. */
  async next(): Promise<{ page?: Page; step: Step }> {
    const { pager } = this.#query;
    try {
      const page = await this.#fetchTwiceIfOdd();
      return { page, step: this.#advance(page) };
    } catch (error) {
      if (
        !(error instanceof RequestError) ||
        error.verdict !== 'refused' ||
        error.details.tooSlow ||
        error.details.signIn
      )
        throw error;
      if (pager.via?.pastTotal) return { step: PAST_THE_END };
      const tokenExpired = pager.pages > 0 && !pager.kind.seeks && EXPIRED_STATUSES.includes(error.details.status);
      if (tokenExpired) return { step: broken(error.message) };
      // Some servers take only certain sizes.
      const sizeMayBeRefused = pager.pages === 0 && pager.maxSize < Infinity;
      if (!sizeMayBeRefused) throw error;
      pager.maxSize = Infinity;
      return this.next();
    }
  }

  #advance(page: Page): Step {
    const { endpoint, source, size } = this.#query.list;
    const { pager } = this.#query;
    const { length } = page.rows;
    const step = page.answer.status === 304 ? LAST_PAGE : pager.advance(page);

    this.syncPoint = syncPointOf(page, endpoint, source.baseUrl) ?? this.syncPoint;
    if (length > 0) size.succeeded();
    const rowsRemain = pager.via !== undefined && (pager.via.promised || pager.received < (pager.total ?? 0));
    if (rowsRemain) size.served(length, length < (pager.asked ?? Infinity));
    size.isPerPage ||= step.kind === 'more' && pager.received >= (pager.asked ?? Infinity);
    return step;
  }

  async #fetchTwiceIfOdd(): Promise<Page> {
    try {
      const page = await this.#fetch();
      const ends = page.rows.length === 0 && page.next === undefined && page.answer.status !== 304;
      if (!ends || !doubtsEmptyPage(this.#query, page.blank ?? false)) return page;
    } catch (error) {
      const hasWorked = this.#query.range.extent.hasRows || this.#query.pager.received > 0;
      if (!isErrorInside200(error) || !hasWorked) throw error;
    }
    return { ...(await this.#fetch()), retried: true };
  }

  #fetch(): Promise<Page> {
    const { pager, range, since, list } = this.#query;
    const { pages, size, source } = list;
    const link = pager.via?.link ?? deltaLinkOf(range.bounds.token, source.baseUrl);
    return pages.fetch({
      link,
      validators: range.timing.firstResponse ? undefined : range.bounds.validators,
      values: () => {
        const values = { ...range.values(since), ...pager.values() };
        this.request = { link, values: () => values };
        return values;
      },
      shrink: () => {
        const smaller = size.shrink(pager.asked);
        if (smaller && !pager.canResize) throw new PageSizeChanged();
        return smaller;
      },
    });
  }
}
