import type { Endpoint } from '../../../base/config/settings.ts';
import { clamp } from '../../../base/support/numbers.ts';
import { pagingKindOf } from './kinds.ts';

const MIN_ROWS = 10;
/** Good pages before a smaller size is doubled again. Each doubling that fails doubles the wait. */
const FIRST_WAIT = 8;
const MAX_WAIT = 512;

/** Servers cap pages without saying so, but none at fewer rows than this. */
export const MIN_CAP = 5;

/** What an endpoint's pages have shown of the server's cap. It is stored with the checkpoint. */
export interface PageLengths {
  longest: number;
  /** The longest page was shorter than asked for, and more rows followed it. */
  capped: boolean;
}

/** How many rows to ask for: fewer after a page was too much, and more again after a run of good ones. */
export class PageSize {
  current: number | undefined;
  readonly adjustable: boolean;
  readonly lengths: PageLengths;
  /**
   * Whether a query has gone on past its size.
   * Until one has, `{{size}}` may limit the whole query, as OData's `$top` does.
   */
  isPerPage = false;
  readonly #configured: number | undefined;
  #goodPages = 0;
  #pagesToWait = FIRST_WAIT;
  #justGrown = false;

  constructor(endpoint: Endpoint, start?: number, lengths: PageLengths = { longest: 0, capped: false }) {
    const { size } = endpoint.paging;
    this.lengths = lengths;
    this.#configured = size;
    // With no paging, a smaller size would cut the list short.
    this.adjustable = endpoint.placeholders.has('size') && pagingKindOf(endpoint).hasPages;
    this.current = this.adjustable && start && size ? clamp(Math.floor(start), MIN_ROWS, size) : size;
  }

  /** `asked`: the size that was too much. `current` may have grown since. */
  shrink(asked: number | undefined): boolean {
    if (!this.adjustable || !asked || asked <= MIN_ROWS) return false;
    if (this.#justGrown) this.#pagesToWait = Math.min(MAX_WAIT, this.#pagesToWait * 2);
    this.#resize(Math.max(MIN_ROWS, Math.floor(asked / 2)), false);
    return true;
  }

  /**
   * Whether a page that is not full may be at a cap that has not shown yet. That is any page far longer than all
   * before it. `blankNext`: the page after it had no body, which is weaker proof of the end than an empty list.
   */
  mayBeAtUnknownCap(rows: number, blankNext: boolean): boolean {
    const { longest, capped } = this.lengths;
    return !capped && rows >= MIN_CAP && rows > (blankNext ? longest : 2 * longest);
  }

  /** `cut`: the page was shorter than asked for, though rows were left. */
  served(rows: number, cut: boolean): void {
    if (rows > this.lengths.longest) Object.assign(this.lengths, { longest: rows, capped: false });
    if (cut && rows === this.lengths.longest && rows >= MIN_CAP) this.lengths.capped = true;
  }

  succeeded(): void {
    if (!this.current || !this.#configured || this.current === this.#configured) return;
    if (++this.#goodPages >= this.#pagesToWait) this.#resize(Math.min(this.#configured, this.current * 2), true);
  }

  #resize(size: number, grown: boolean): void {
    this.current = size;
    this.#goodPages = 0;
    this.#justGrown = grown;
  }
}
