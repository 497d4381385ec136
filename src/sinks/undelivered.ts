import { inChunks, type Writes } from '../store/script.ts';
import type { SourceStore } from '../store/source-store.ts';
import { type RawEntry, type RecordEntry, toEntry } from '../store/streams.ts';

/** An event that a sink refused for good. `id` is the event's own, and `entry` its id in the undelivered stream. */
export interface Undelivered extends RecordEntry {
  entry: string;
  sink: string;
  error: string;
}

const BATCH = 500;

/** One source's `undelivered` stream. */
export class UndeliveredStream {
  readonly #store: SourceStore;
  readonly #key: string;

  constructor(store: SourceStore) {
    this.#store = store;
    this.#key = store.keys.of('undelivered');
  }

  count(): Promise<number> {
    return this.#store.client.xlen(this.#key);
  }

  /** Oldest first. */
  async *events(sink?: string): AsyncGenerator<Undelivered> {
    for (let after = '0-0', full = true; full; ) {
      const entries: RawEntry[] = await this.#store.client.xrange(this.#key, `(${after}`, '+', 'COUNT', BATCH);
      for (const raw of entries) {
        const event = { ...toEntry<Undelivered>(raw), entry: raw[0] };
        if ((sink ?? event.sink) === event.sink) yield event;
      }
      after = entries.at(-1)?.[0] ?? after;
      full = entries.length === BATCH;
    }
  }

  addition(sink: string, { id, endpoint, key, op, data, last }: RecordEntry, error: string): Writes {
    return [
      [
        'XADD',
        this.#key,
        '*',
        ...Object.entries({ sink, id, key, data, error, endpoint, op, ...(last && { last }) }).flat(),
      ],
    ];
  }

  removal(entries: string[]): Writes {
    return inChunks(['XDEL', this.#key], entries);
  }

  remove(entries: string[]): Promise<void> {
    return this.#store.atomically(this.removal(entries));
  }
}
