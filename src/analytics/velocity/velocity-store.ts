import { hashChanges, inChunks, runInChunks, Script, type Word, type Writes } from '../../store/script.ts';
import type { SourceStore } from '../../store/source-store.ts';
import { type HashPage, hashPage, type RecordEntry, scanHash } from '../../store/streams.ts';

/** The field of the source's meta hash that holds, for each endpoint, the last entry counted. */
const POSITIONS = 'velocity';

/**
 * A counter kept among the positions. Changes that move no position raise it, so that a concurrent writer notices them.
 */
const REVISION = '#';
/** The field of the meta hash that holds the cursor of the migration to packed picks, or DONE. */
const MIGRATION = 'velocity-migration';
const STOCK_PRUNED = 'stock-pruned';
const DONE = 'done';
const FIRST_PACKED_FORMAT = 2;
const FIELDS_PER_PAGE = 1000;
const RECORDS = new Script('analytics/velocity/lua/records');

export type CountedEntry = Omit<RecordEntry, 'poll'>;

export type Positions = Map<string, string>;
export const readPositions = (text: string): Positions => new Map(JSON.parse(text || '[]') as [string, string][]);

export type VelocityHash = 'picks' | 'ledger' | 'slots' | 'stock' | `${'day' | 'tours'}:${number}`;

/** Velocity's totals. Writing needs no lease: it is guarded by the stream positions that the writer started from. */
export class VelocityStore {
  readonly #store: SourceStore;

  constructor(store: SourceStore) {
    this.#store = store;
  }

  async recordsAfter(id: string, count: number, upTo: string): Promise<CountedEntry[]> {
    const lines = (
      await RECORDS.run<string>(this.#store.client, [this.#store.keys.of('records')], [id, upTo, count])
    ).split('\n');
    const entries: CountedEntry[] = [];
    const line = (at: number): string => lines[at] ?? '';
    for (let at = 0; at + 5 < lines.length; at += 6)
      entries.push({
        id: line(at),
        endpoint: line(at + 1),
        key: line(at + 2),
        op: line(at + 3),
        data: line(at + 4),
        last: line(at + 5) || undefined,
      });
    return entries;
  }

  async positions(): Promise<string> {
    return (await this.#store.client.hget(this.#store.keys.of('meta'), POSITIONS)) ?? '';
  }

  /** Does nothing, and returns false, where another process has written meanwhile. */
  async commit(before: string, writes: Writes, after?: Positions): Promise<boolean> {
    const positions = after ?? readPositions(before);
    if (!after) positions.set(REVISION, String(Number(positions.get(REVISION) ?? 0) + 1));
    const moved: Writes = [['HSET', this.#store.keys.of('meta'), POSITIONS, JSON.stringify([...positions])]];
    return (await this.#store.guarded(POSITIONS, before, [...writes, ...moved])) !== null;
  }

  /** False until a release that reads packed picks has owned the source: an older one may still be counting. */
  async mayPack(): Promise<boolean> {
    return Number(await this.#store.client.hget(this.#store.keys.of('meta'), 'format')) >= FIRST_PACKED_FORMAT;
  }

  /** Undefined once the migration is done. */
  async migrationCursor(): Promise<string | undefined> {
    const cursor = await this.#store.client.hget(this.#store.keys.of('meta'), MIGRATION);
    return cursor === DONE ? undefined : (cursor ?? '0');
  }

  migratedTo(cursor: string | undefined): Writes {
    return [['HSET', this.#store.keys.of('meta'), MIGRATION, cursor ?? DONE]];
  }

  /** The day on which the stock was last pruned, and the retention then. */
  stockPruned(): Promise<string | null> {
    return this.#store.client.hget(this.#store.keys.of('meta'), STOCK_PRUNED);
  }

  setStockPruned(mark: string): Promise<void> {
    return this.#store.atomically([['HSET', this.#store.keys.of('meta'), STOCK_PRUNED, mark]]);
  }

  size(hash: VelocityHash): Promise<number> {
    return this.#store.client.hlen(this.#store.keys.velocity(hash));
  }

  page(hash: VelocityHash, cursor: string): Promise<HashPage> {
    return hashPage(this.#store.client, this.#store.keys.velocity(hash), cursor, FIELDS_PER_PAGE);
  }

  async readJson<T>(hash: VelocityHash, fields: string[]): Promise<Map<string, T | undefined>> {
    const unique = [...new Set(fields)];
    const values = await runInChunks(unique, (some) =>
      this.#store.client.hmget(this.#store.keys.velocity(hash), ...some),
    );
    return new Map(unique.map((field, at) => [field, values[at] ? (JSON.parse(values[at]) as T) : undefined]));
  }

  jsonChanges(hash: VelocityHash, values: Map<string, object | undefined>): Writes {
    return this.changes(
      hash,
      [...values].map(([field, value]) => [field, value && JSON.stringify(value)]),
    );
  }

  read(hash: VelocityHash, fields: string[]): Promise<(Buffer | null)[]> {
    return runInChunks(fields, (some) => this.#store.client.hmgetBuffer(this.#store.keys.velocity(hash), ...some));
  }

  scan(hash: VelocityHash): AsyncGenerator<[Buffer, Buffer][]> {
    return scanHash(this.#store.client, this.#store.keys.velocity(hash));
  }

  /** A value of undefined removes the field. */
  changes(hash: VelocityHash, changes: Iterable<[Word, Word | undefined]>): Writes {
    return hashChanges(this.#store.keys.velocity(hash), changes);
  }

  slotCount(): Promise<number> {
    return this.#store.client.llen(this.#store.keys.velocity('names'));
  }

  slotNames(first: number, count: number): Promise<string[]> {
    return this.#store.client.lrange(this.#store.keys.velocity('names'), first, first + count - 1);
  }

  /** Numbers the slots from `first` on. */
  addSlots(names: string[], first: number): Writes {
    const numbered = names.map((name, at): [Word, Word] => [name, first + at]);
    return [...this.changes('slots', numbered), ...inChunks(['RPUSH', this.#store.keys.velocity('names')], names)];
  }

  /** For each slot that has had any, its records of that day with a negative quantity. */
  async negatives(day: number): Promise<[slot: number, records: number][]> {
    const stored = await this.#store.client.hgetall(this.#store.keys.velocity(`negative:${day}`));
    return Object.entries(stored).map(([slot, records]) => [Number(slot), Number(records)]);
  }

  addNegatives(day: number, bySlot: Map<number, number>): Writes {
    return [...bySlot].map(([slot, records]) => [
      'HINCRBY',
      this.#store.keys.velocity(`negative:${day}`),
      slot,
      records,
    ]);
  }

  /** The records that could not be counted, by endpoint and the field that they lack. */
  async uncounted(): Promise<[endpoint: string, field: string, records: number][]> {
    const stored = await this.#store.client.hgetall(this.#store.keys.velocity('uncounted'));
    return Object.entries(stored).map(([name, records]) => [...(name.split(' ') as [string, string]), Number(records)]);
  }

  addUncounted(records: [endpoint: string, field: string][]): Writes {
    const counts = new Map<string, number>();
    for (const name of records.map((pair) => pair.join(' '))) counts.set(name, (counts.get(name) ?? 0) + 1);
    return [...counts].map(([name, count]) => ['HINCRBY', this.#store.keys.velocity('uncounted'), name, count]);
  }

  forgetUncounted(): Writes {
    return [['DEL', this.#store.keys.velocity('uncounted')]];
  }

  /** Oldest first. */
  async days(): Promise<number[]> {
    return (await this.#store.client.smembers(this.#store.keys.velocity('days'))).map(Number).sort((a, b) => a - b);
  }

  addDays(days: number[]): Writes {
    return inChunks(['SADD', this.#store.keys.velocity('days')], days);
  }

  dropDays(days: number[]): Promise<void> {
    const { keys } = this.#store;
    return this.#store.atomically(
      days.flatMap(
        (day): Writes => [
          ['UNLINK', keys.velocity(`day:${day}`)],
          ['UNLINK', keys.velocity(`tours:${day}`)],
          ['UNLINK', keys.velocity(`negative:${day}`)],
          ['SREM', keys.velocity('days'), day],
        ],
      ),
    );
  }
}
