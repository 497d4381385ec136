import { keyHash } from '../../base/support/fingerprint.ts';
import { type Batch, emptyBatch, type Prepared } from '../records/batch.ts';
import { SeenKeys } from '../records/seen-keys.ts';
import type { Held } from './held.ts';
import type { Listing } from './listing.ts';

const ROWS_AT_ONCE = 2000;

/** A feed that is read from its start may list every version of a key. Only the last counts, so differences wait. */
export class LatestOfFeed {
  readonly #held: Pick<Held, 'of'>;
  /** By key: its last valid row or delete, and the invalid rows after that. */
  readonly #waiting = new Map<number, Prepared[]>();
  readonly #keys = new SeenKeys();
  #request = '';

  constructor(held: Held) {
    this.#held = held;
  }

  /** Rows that the stream holds already are dropped. */
  keepBack(batch: Batch, request: string): void {
    this.#request = request;
    for (const record of batch.records) {
      const hash = keyHash(record.fingerprint);
      const isKnown = record.kind !== 'invalid' && this.#held.of(record) === 'this_version';
      const before = record.kind === 'invalid' ? (this.#waiting.get(hash) ?? []) : [];
      if (isKnown) this.#waiting.delete(hash);
      else this.#waiting.set(hash, [...before, { ...record, occurrence: 'first' }]);
      this.#keys.meet(hash);
    }
  }

  /** How many keys need nothing. */
  get settled(): number {
    return this.#keys.size - this.#waiting.size;
  }

  *rest(listing: Pick<Listing, 'isDroppedLast'>): Generator<[Batch, request: string]> {
    const records = [...this.#waiting].flatMap(([hash, rows]) => (listing.isDroppedLast(hash) ? [] : rows));
    for (let at = 0; at < records.length; at += ROWS_AT_ONCE)
      yield [{ ...emptyBatch(), records: records.slice(at, at + ROWS_AT_ONCE) }, this.#request];
  }
}
