import { OperationalError } from '../../base/support/errors.ts';

/** Whether a key has come before in this query, and where. */
export type Occurrence = 'first' | 'same-page' | 'earlier-page';

/** As many as fit a table of 128 MiB. */
export const MAX_KEYS = 12_500_000;
const PAGE_BITS = 0xfff;
const MAX_LOAD = 3 / 4;

/**
 * A set of 52-bit hashes that also knows which of them were met on the current page. It is an open-addressing table of
 * two 32-bit words for each hash, with a page number in the 12 spare bits, and takes a fifth of a Set's memory.
 * It never forgets: past its limit it throws.
 */
export class SeenKeys {
  readonly #limit: number;
  #slots = new Int32Array(2 * 64);
  #count = 0;
  /** From 1 up. Page 0 stands for every page before the numbers last started again. */
  #page = 1;

  constructor(limit = MAX_KEYS) {
    this.#limit = limit;
  }

  get size(): number {
    return this.#count;
  }

  nextPage(): void {
    if (this.#page++ < PAGE_BITS) return;
    const slots = this.#slots;
    for (let at = 1; at < slots.length; at += 2) slots[at] = (slots[at] ?? 0) & ~PAGE_BITS;
    this.#page = 1;
  }

  has(hash: number): boolean {
    return this.#slots[this.#find(lowWord(hash), highWord(hash))] !== 0;
  }

  meet(hash: number): Occurrence {
    const low = lowWord(hash);
    const high = highWord(hash);
    const at = this.#find(low, high);
    const known = this.#slots[at] !== 0;
    const samePage = this.#slots[at + 1] === (high | this.#page);
    this.#slots[at] = low;
    this.#slots[at + 1] = high | this.#page;
    if (known) return samePage ? 'same-page' : 'earlier-page';
    if (++this.#count > this.#limit)
      throw new OperationalError(
        `one read can tell ${this.#limit.toLocaleString('en-US')} records apart, and this has more; split it`,
      );
    if (this.#count > (this.#slots.length / 2) * MAX_LOAD) this.#grow();
    return 'first';
  }

  #find(low: number, high: number): number {
    const slots = this.#slots;
    const mask = slots.length - 1;
    let at = (low << 1) & mask;
    while (slots[at] !== 0 && (slots[at] !== low || ((slots[at + 1] ?? 0) & ~PAGE_BITS) !== high)) at = (at + 2) & mask;
    return at;
  }

  #grow(): void {
    const old = this.#slots;
    this.#slots = new Int32Array(old.length * 2);
    for (let from = 0; from < old.length; from += 2) {
      const low = old[from] ?? 0;
      const high = old[from + 1] ?? 0;
      if (low === 0) continue;
      const at = this.#find(low, high & ~PAGE_BITS);
      this.#slots[at] = low;
      this.#slots[at + 1] = high;
    }
  }
}

/** Never 0, which marks a free slot. */
const lowWord = (hash: number): number => hash | 0 || 1;
const highWord = (hash: number): number => (hash / 2 ** 32) << 12;
