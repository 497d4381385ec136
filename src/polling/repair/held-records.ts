import type { Position } from '../../base/config/settings.ts';
import { keyHash } from '../../base/support/fingerprint.ts';
import type { Json } from '../../base/support/json.ts';
import { BEFORE_ALL, isAfter, type RecordEntry, timeOf } from '../../store/streams.ts';
import type { EndpointReader } from '../poller/endpoint-reader.ts';
import { positionOf } from '../records/position.ts';
import { SeenKeys } from '../records/seen-keys.ts';

/** The last version of a key in the stream, where that is no delete. */
export interface HeldRecord {
  key: string;
  hash: number;
  record: Json;
  position: Position | undefined;
}

/** The records of one endpoint and range that the stream held when an audit began, and that have not changed since. */
export class HeldRecords {
  /** After a pass: when the oldest entry that it could use was published. */
  since: string | null = null;
  /** After a pass: the records that do not say when they changed, and so may or may not be in the range. */
  unplaced = 0;
  readonly #reader: EndpointReader;
  readonly #lastEntry: string;
  readonly #isInRange: (position: Position) => boolean;

  constructor(reader: EndpointReader, lastEntry: string, isInRange: (position: Position) => boolean) {
    this.#reader = reader;
    this.#lastEntry = lastEntry;
    this.#isInRange = isInRange;
  }

  /** Reads the stream from its newest entry back, so that the first entry of a key is its last version. */
  async *batches(signal: AbortSignal): AsyncGenerator<HeldRecord[]> {
    const { checkpoint, destination } = this.#reader;
    const { endpoint, store, pipeline } = destination;
    const { formerNames = [], formerKeys = [] } = checkpoint.current;
    const names = new Set([endpoint.name, ...formerNames]);
    const seen = new SeenKeys();
    this.unplaced = 0;
    // Entries under a former key cannot be compared with today's keys.
    for await (const entries of store.recordsNewestFirst(formerKeys.at(-1)?.upTo ?? BEFORE_ALL)) {
      signal.throwIfAborted();
      this.since = new Date(timeOf(entries.at(-1)?.id ?? BEFORE_ALL)).toISOString();
      yield entries.flatMap((entry) => {
        if (!names.has(entry.endpoint)) return [];
        const hash = keyHash(pipeline.key.fingerprint(entry.key, {}));
        const isLastVersion = seen.meet(hash) === 'first';
        return isLastVersion && entry.op === 'upsert' && !isAfter(entry.id, this.#lastEntry)
          ? this.#ifInRange(entry, hash)
          : [];
      });
    }
  }

  #ifInRange({ key, data }: RecordEntry, hash: number): HeldRecord[] {
    const { incremental } = this.#reader.destination.endpoint;
    const record = JSON.parse(data) as Json;
    const position = incremental && positionOf(record, incremental, this.#reader.source.zone);
    if (incremental && position === undefined) this.unplaced++;
    const inRange = !incremental || (position !== undefined && this.#isInRange(position));
    return inRange ? [{ key, hash, record, position }] : [];
  }
}
