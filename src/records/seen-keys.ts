import type { Fingerprint } from './fingerprint.ts';

export type Sighting = 'first' | 'same-page' | 'earlier-page';

const MOST_SLOTS = 2 ** 20;
const PAGE_BITS = 0xfff;

/** The keys that one read has met, in at most 8 MiB. Past about 780,000 it forgets and starts again. */
export class SeenKeys {
  #slots = new Int32Array(2 * 64);
  #count = 0;
  #page = 0;

  nextPage(): void {
    this.#page = (this.#page + 1) & PAGE_BITS;
  }

  meet({ id0, id1 }: Fingerprint): Sighting {
    const first = id0 || 1;
    const second = id1 & ~PAGE_BITS;
    const at = this.#find(first, second);
    const known = this.#slots[at] !== 0;
    const samePage = this.#slots[at + 1] === (second | this.#page);
    this.#slots[at] = first;
    this.#slots[at + 1] = second | this.#page;
    if (known) return samePage ? 'same-page' : 'earlier-page';
    if (++this.#count > (this.#slots.length * 3) / 8) this.#makeRoom();
    return 'first';
  }

  #find(first: number, second: number): number {
    const slots = this.#slots;
    let at = (first << 1) & (slots.length - 1);
    while (slots[at] !== 0 && (slots[at] !== first || ((slots[at + 1] ?? 0) & ~PAGE_BITS) !== second)) at = (at + 2) & (slots.length - 1);
    return at;
  }

  #makeRoom(): void {
    const old = this.#slots;
    if (old.length >= 2 * MOST_SLOTS) {
      old.fill(0);
      this.#count = 0;
      return;
    }
    this.#slots = new Int32Array(old.length * 4);
    for (let from = 0; from < old.length; from += 2) {
      const first = old[from] ?? 0;
      const second = old[from + 1] ?? 0;
      if (first === 0) continue;
      const at = this.#find(first, second & ~PAGE_BITS);
      this.#slots[at] = first;
      this.#slots[at + 1] = second;
    }
  }
}
