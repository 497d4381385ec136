import type { Endpoint } from '../../../base/config/settings.ts';
import type { Values } from '../../../base/config/template.ts';
import type { Validators } from '../../../base/http/headers.ts';
import { RequestError } from '../../../base/http/request-error.ts';
import type { Page, PageRequest, PageSource } from '../page.ts';
import { broken, LAST_PAGE, PAST_THE_END, type Step } from './kind.ts';
import type { PageSize } from './page-size.ts';
import { Pager } from './pager.ts';
import { deltaLinkOf, type SyncPoint, syncPointOf } from './sync-point.ts';

/** What servers answer to a cursor that has expired. `undefined` is an error inside a 200. */
const EXPIRED_STATUSES = [undefined, 400, 404, 410, 422];

/** Numbered pages and links cannot change their size on the way, so their query has to start again. */
export class PageSizeChanged extends Error {}

export interface PagedList {
  source: { baseUrl: URL };
  endpoint: Endpoint;
  size: PageSize;
  pages: PageSource;
}

export interface QueryOptions {
  /** The placeholders that paging does not fill. Read anew for each try. */
  values(): Values;
  maxSize: number;
  token: SyncPoint | undefined;
  /** Makes the first request conditional. */
  validators: Validators | undefined;
  /** An earlier query has found rows that this one should list too. */
  expectsRows: boolean;
}

const isErrorInside200 = (error: unknown): boolean =>
  error instanceof RequestError && error.details.status === undefined && !error.details.retry && !error.details.tooSlow;

/** Fetches one query's pages. It asks again where one odd answer would otherwise end the query. */
export class PagedQuery {
  readonly pager: Pager;
  /** The latest request, as it went out. */
  request: PageRequest = { values: () => ({}) };
  /** The latest sync token among the answers. */
  syncPoint: SyncPoint | undefined;
  readonly #list: PagedList;
  readonly #options: QueryOptions;
  #lastLength = 0;

  constructor(list: PagedList, options: QueryOptions) {
    this.#list = list;
    this.#options = options;
    this.pager = new Pager(list.endpoint, list.source.baseUrl.origin, list.size);
    this.pager.maxSize = options.maxSize;
  }

  /** There is no page where the request was refused in a way that ends the query. */
  async next(): Promise<{ page?: Page; step: Step }> {
    const { pager } = this;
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
    const { endpoint, source, size } = this.#list;
    const { pager } = this;
    const { length } = page.rows;
    const step = page.answer.status === 304 ? LAST_PAGE : pager.advance(page);
    this.#lastLength = length;
    this.syncPoint = syncPointOf(page, endpoint, source.baseUrl) ?? this.syncPoint;
    if (length > 0) size.succeeded();
    const rowsRemain = pager.via !== undefined && (pager.via.promised || pager.received < (pager.total ?? 0));
    if (rowsRemain) size.served(length, length < (pager.asked ?? Infinity));
    size.isPerPage ||= step.kind === 'more' && pager.received >= (pager.asked ?? Infinity);
    return step;
  }

  /** One more request costs far less than the rows that a false end would hide, or than reading all the pages before again. */
  async #fetchTwiceIfOdd(): Promise<Page> {
    try {
      const page = await this.#fetch();
      const ends = page.rows.length === 0 && page.next === undefined && page.answer.status !== 304;
      if (!ends || !this.#doubtsEnd(page.blank ?? false)) return page;
    } catch (error) {
      const hasWorked = this.#options.expectsRows || this.pager.received > 0;
      if (!isErrorInside200(error) || !hasWorked) throw error;
    }
    return { ...(await this.#fetch()), retried: true };
  }

  #doubtsEnd(blank: boolean): boolean {
    const { pager } = this;
    const { incremental } = this.#list.endpoint;
    // An empty window is passed for good, so one with no body at all is asked for again.
    if (pager.pages === 0) return this.#options.expectsRows || (blank && incremental?.window !== undefined);
    if (pager.via?.promised && (blank || pager.kind.keepsPromises)) return true;
    const mayGoOn = pager.isFull(this.#lastLength) || this.#list.size.mayBeAtUnknownCap(this.#lastLength, blank);
    // With `sorted`, ask for an empty page again: it could hide that the order is wrong.
    return mayGoOn && (blank || Boolean(incremental?.sorted));
  }

  #fetch(): Promise<Page> {
    const { pager } = this;
    const { pages, size, source } = this.#list;
    const link = pager.via?.link ?? deltaLinkOf(this.#options.token, source.baseUrl);
    return pages.fetch({
      link,
      validators: pager.pages === 0 ? this.#options.validators : undefined,
      values: () => {
        const values = { ...this.#options.values(), ...pager.values() };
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
