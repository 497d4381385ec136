import type { Incremental, Position } from '../../base/config/settings.ts';
import type { Json } from '../../base/support/json.ts';
import type { EndpointReader } from '../poller/endpoint-reader.ts';
import type { Batch } from '../records/batch.ts';
import { earlier, positionOf, roundDown } from '../records/position.ts';
import { SeenKeys } from '../records/seen-keys.ts';
import { Unnamed } from '../records/unnamed.ts';
import type { Bounds } from '../scan/range.ts';
import type { Held, HeldRecord } from './held.ts';
import type { RecordFacts } from './plan.ts';

/** What the WMS lists now, by the hashes of its keys. */
export class Listing {
  readonly #reader: EndpointReader;
  readonly #held: Pick<Held, 'aliasesOf'>;
  readonly #range: Pick<Bounds, 'since' | 'upTo'>;
  readonly #unnamed = new Unnamed();
  /** `settled`: it is valid, or marked as deleted, and so replaces what was published of it. */
  readonly #keys = { settled: new SeenKeys(), unsettled: new SeenKeys(), dropped: new SeenKeys() };
  /** In a feed's history: the keys whose last version `where` drops. */
  readonly #droppedLast = new Set<number>();
  #oldest: Position = Infinity;
  #isEmpty = true;

  constructor(reader: EndpointReader, held: Held, range: Pick<Bounds, 'since' | 'upTo'>) {
    this.#reader = reader;
    this.#held = held;
    this.#range = range;
  }

  /** `isPublished`: whether the batch goes on to the stream. */
  add({ listed, unnamed }: Pick<Batch, 'listed' | 'unnamed'>, isPublished: boolean): void {
    this.#unnamed.add(unnamed);
    for (const { record, fate } of listed) {
      const isSettled = isPublished && (fate === 'valid' || fate === 'deleted');
      const keys = this.#keys[isSettled ? 'settled' : fate === 'dropped' ? 'dropped' : 'unsettled'];
      for (const alias of this.#held.aliasesOf(record)) {
        keys.meet(alias);
        if (fate === 'dropped' && this.#reader.destination.endpoint.syncToken) this.#droppedLast.add(alias);
        else this.#droppedLast.delete(alias);
      }
      this.#oldest = earlier(this.#oldest, this.#timeOf(record));
      this.#isEmpty = false;
    }
  }

  isDroppedLast(hash: number): boolean {
    return this.#droppedLast.has(hash);
  }

  settles({ aliases }: HeldRecord): boolean {
    return aliases.some((alias) => this.#keys.settled.has(alias) && !this.isDroppedLast(alias));
  }

  has({ aliases, record }: HeldRecord): RecordFacts['listed'] {
    const isAmong = (keys: SeenKeys): boolean => aliases.some((alias) => keys.has(alias));
    if (aliases.some((alias) => this.isDroppedLast(alias))) return 'dropped';
    if (isAmong(this.#keys.settled) || isAmong(this.#keys.unsettled)) return 'yes';
    if (this.#unnamed.mayBe(record)) return 'maybe';
    return isAmong(this.#keys.dropped) ? 'dropped' : 'no';
  }

  /** `mayBeArchived`: whether that is known from elsewhere, for a record with no time. */
  ageOf(record: Json, mayBeArchived: boolean): RecordFacts['age'] {
    const { incremental, deletes, velocity } = this.#reader.destination.endpoint;
    const time = this.#timeOf(record);
    if (incremental && time === undefined) return 'unknown';
    if (incremental && time !== undefined && !this.#isInRange(time, incremental)) return 'outside_range';
    // Stock is no history, and under `deletes` the WMS has promised to list every record.
    if (deletes || velocity === 'stock') return 'current';
    if (time === undefined) return mayBeArchived ? 'archived' : 'current';
    const listsTimes = this.#isEmpty || this.#oldest !== Infinity;
    return listsTimes && time < this.#oldest ? 'archived' : 'current';
  }

  /** A server may leave out both ends of a range, and the format may round its end down. */
  #isInRange(time: Position, { format }: Incremental): boolean {
    const { since = -Infinity, upTo } = this.#range;
    return time > since && (upTo === undefined || time < roundDown(upTo, format, this.#reader.source.zone));
  }

  #timeOf(record: Json): Position | undefined {
    const { incremental = { field: 'last_updated_ts', format: 'iso' } } = this.#reader.destination.endpoint;
    return positionOf(record, incremental, this.#reader.source.zone);
  }
}
