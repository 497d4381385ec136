import type { Endpoint } from '../../../base/config/settings.ts';
import type { Values } from '../../../base/config/template.ts';
import type { Json } from '../../../base/support/json.ts';
import type { Page } from '../page.ts';
import { broken, type More, PAST_THE_END, type PagingKind, type Step } from './kind.ts';
import { pagingKindOf } from './kinds.ts';
import { MIN_CAP, type PageSize } from './page-size.ts';
import { Repeats } from './repeats.ts';

/** Turns one query's pages: it knows how to ask for the next, and when there is none. */
export class Pager {
  readonly kind: PagingKind;
  pages = 0;
  received = 0;
  lastLength = 0;
  /** The step that leads to the next page. */
  via: More | undefined;
  /** The total on the latest page that had rows. */
  total: number | undefined;
  /** The size that the latest page was asked for with. */
  asked: number | undefined;
  /** A bound on the size, below what the endpoint would ask for. */
  maxSize = Infinity;
  readonly #endpoint: Endpoint;
  readonly #origin: string;
  readonly #size: PageSize;
  readonly #pagesSeen = new Repeats();
  readonly #tokensSeen = new Repeats();
  #longest = 0;

  constructor(endpoint: Endpoint, origin: string, size: PageSize) {
    this.kind = pagingKindOf(endpoint);
    this.#endpoint = endpoint;
    this.#origin = origin;
    this.#size = size;
  }

  get canResize(): boolean {
    return this.pages === 0 || this.kind.resizes;
  }

  values(): Values {
    if (this.canResize) this.asked = this.#size.current && Math.min(this.#size.current, this.maxSize);
    return { size: this.asked, ...this.kind.values(this, this.#endpoint.paging) };
  }

  /** A page is full if it is as long as was asked for, or as long as the server is seen to make its pages. */
  isFull(rows: number): boolean {
    const { capped, longest } = this.#size.lengths;
    const atKnownCap = capped && rows >= longest;
    const longestOfSeveral = this.pages > 1 && rows >= this.#longest;
    return rows >= (this.asked ?? Infinity) || (rows >= MIN_CAP && (atKnownCap || longestOfSeveral));
  }

  advance(page: Page): Step {
    const step = this.#stepAfter(page);
    this.via = step.kind === 'more' ? step : undefined;
    return step;
  }

  #stepAfter(page: Page): Step {
    const { rows } = page;
    const { response } = this.#endpoint;
    this.pages++;
    this.lastLength = rows.length;
    // An overloaded server may answer with no rows and a total of none.
    if (rows.length > 0 || this.pages === 1) this.total = page.total ?? this.total;
    if (response.total && this.total === undefined && rows.length > 0)
      return broken(`the answer has no number at ${response.total.text}; check response.total`);
    if (this.#isLoop(rows)) {
      const why = `page ${this.pages} repeats an earlier page, so the WMS seems to ignore the paging parameters`;
      return this.via?.pastTotal ? PAST_THE_END : broken(why);
    }
    this.received += rows.length;
    this.#longest = Math.max(this.#longest, rows.length);
    const { pages, received, via, total, asked } = this;
    const full = this.isFull(rows.length);
    return this.kind.step(page, {
      endpoint: this.#endpoint,
      origin: this.#origin,
      pages,
      received,
      via,
      total,
      asked,
      full,
      tokens: this.#tokensSeen,
    });
  }

  #isLoop(rows: Json[]): boolean {
    if (rows.length === 0 || !this.kind.hasPages) return false;
    const outline = [rows.length, rows[0] ?? null, rows[rows.length >> 1] ?? null, rows.at(-1) ?? null];
    // A short last page comes again when new rows at the front of the list push its rows along.
    const mayBePushedAlong = this.kind.continuesAfterLastRow && rows.length < this.#longest && !this.via?.pastTotal;
    return this.#pagesSeen.isRepeat(outline) && !mayBePushedAlong;
  }
}
