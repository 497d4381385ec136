import { messageOf } from '../base/support/errors.ts';
import { type Identity, presentNames } from '../store/identity.ts';
import { sinkGroup, sinkOfGroup } from '../store/keys.ts';
import type { Lease } from '../store/lease.ts';
import { inChunks, type Writes } from '../store/script.ts';
import type { SourceStore } from '../store/source-store.ts';
import { BEFORE_ALL, entriesBefore, type RawEntry, type RecordEntry, toEntry } from '../store/streams.ts';
import { UndeliveredStream } from './undelivered.ts';

// Only the lease's holder reads, so one consumer name serves every replica.
const CONSUMER = 'owner';

/** For a sink that keeps records: whether it had any after its last delivery, or has been found to have lost them. */
export type Holding = 'some' | 'none' | 'lost';
const holdingField = (sink: string): string => `holding:${sink}`;

/**
 * A sink's place in one source's stream: a consumer group, so that trimming and the backlog count it like any reader.
 */
export class SinkPosition {
  readonly #lease: Lease;
  readonly #stream: string;
  readonly #sink: string;
  readonly #group: string;
  readonly #undelivered: UndeliveredStream;
  /** By endpoint and key, the entry in the undelivered stream. */
  readonly #setAside = new Map<string, string>();

  constructor(lease: Lease, sink: string) {
    this.#lease = lease;
    this.#stream = lease.store.keys.of('records');
    this.#sink = sink;
    this.#group = sinkGroup(sink);
    this.#undelivered = new UndeliveredStream(lease.store);
  }

  /**
   * A new sink starts with the oldest entry that is still there.
   * Returns how many were trimmed while an old one was away.
   */
  async open(): Promise<number> {
    const group = (await groupsOf(this.#lease.store)).get(this.#group);
    for await (const { endpoint, key, entry } of this.#undelivered.events(this.#sink))
      this.#setAside.set(`${endpoint}\n${key}`, entry);
    if (group) return this.#trimmedAfter(group.lastDelivered);
    try {
      await this.#lease.write([
        { key: this.#stream, words: ['XGROUP', 'CREATE', this.#stream, this.#group, '0', 'MKSTREAM'] },
      ]);
    } catch (error) {
      if (!messageOf(error).includes('BUSYGROUP')) throw error;
    }
    return 0;
  }

  /** What was read and never acknowledged comes first. */
  async read(count: number): Promise<RecordEntry[]> {
    const pending = await this.#read('0', count);
    return pending.length < count ? [...pending, ...(await this.#read('>', count - pending.length))] : pending;
  }

  async acknowledge(entries: RecordEntry[]): Promise<void> {
    await this.#lease.write(this.#acknowledgement(entries));
  }

  /** From each former name of an endpoint to its present one. */
  async renames(): Promise<Map<string, string>> {
    return presentNames(await this.#lease.store.checkpoints<Identity>());
  }

  async holding(): Promise<Holding> {
    const { client, keys } = this.#lease.store;
    return ((await client.hget(keys.of('meta'), holdingField(this.#sink))) ?? 'none') as Holding;
  }

  async setHolding(holding: Holding): Promise<void> {
    await this.#lease.write([['HSET', this.#lease.store.keys.of('meta'), holdingField(this.#sink), holding]]);
  }

  /** Moves an event to the undelivered stream. False where that already holds `most`. */
  async setAside(entry: RecordEntry, error: string, most: number): Promise<boolean> {
    if ((await this.#undelivered.count()) >= most) return false;
    const writes = [...this.#undelivered.addition(this.#sink, entry, error), ...this.#acknowledgement([entry])];
    const [added] = await this.#lease.write<[string]>(writes);
    this.#setAside.set(`${entry.endpoint}\n${entry.key}`, added);
    return true;
  }

  /** A key's later event takes the place of an undelivered one, or a resend would put them out of order. */
  #acknowledgement(entries: RecordEntry[]): Writes {
    const names = this.#setAside.size > 0 ? entries.map(({ endpoint, key }) => `${endpoint}\n${key}`) : [];
    const replaced = names.flatMap((name) => this.#setAside.get(name) ?? []);
    for (const name of names) this.#setAside.delete(name);
    const ids = entries.map((entry) => entry.id);
    return [...inChunks(['XACK', this.#stream, this.#group], ids), ...this.#undelivered.removal(replaced)];
  }

  /** An id ends in the entry's running number. */
  async #trimmedAfter(id: string): Promise<number> {
    const [next] = await this.#lease.store.recordsAfter(id, 1);
    const numberOf = (id: string): number => Number(id.split('-')[1]);
    return next && id !== BEFORE_ALL ? Math.max(0, numberOf(next.id) - numberOf(id) - 1) : 0;
  }

  async #read(from: string, count: number): Promise<RecordEntry[]> {
    const words = ['XREADGROUP', 'GROUP', this.#group, CONSUMER, 'COUNT', count, 'STREAMS', this.#stream, from];
    const [streams] = await this.#lease.write<[[string, RawEntry[]][] | null]>([{ key: this.#stream, words }]);
    return (streams?.[0]?.[1] ?? []).map(toEntry<RecordEntry>);
  }
}

async function groupsOf({ client, keys }: SourceStore): Promise<Map<string, { lastDelivered: string }>> {
  const stream = keys.of('records');
  const groups = (await client.exists(stream)) ? ((await client.xinfo('GROUPS', stream)) as string[][]) : [];
  return new Map(
    groups.map((flat) => [flat[1] ?? '', { lastDelivered: flat[flat.indexOf('last-delivered-id') + 1] ?? BEFORE_ALL }]),
  );
}

/** The sinks that have a position in this source's stream. */
export async function sinksOf(store: SourceStore): Promise<string[]> {
  return [...(await groupsOf(store)).keys()].flatMap((group) => sinkOfGroup(group) ?? []);
}

export function dropSink(store: SourceStore, sink: string): Promise<void> {
  const key = store.keys.of('records');
  return store.atomically([
    { key, words: ['XGROUP', 'DESTROY', key, sinkGroup(sink)] },
    ['HDEL', store.keys.of('meta'), holdingField(sink)],
  ]);
}

/** Has the sink get the whole stream again. Returns how many older events the stream no longer holds. */
export async function rewindSink(store: SourceStore, sink: string): Promise<number> {
  const key = store.keys.of('records');
  const meta = store.keys.of('meta');
  await store.atomically([
    // Entries that were read and never acknowledged would otherwise come before the oldest.
    { key, words: ['XGROUP', 'DELCONSUMER', key, sinkGroup(sink), CONSUMER] },
    { key, words: ['XGROUP', 'SETID', key, sinkGroup(sink), '0'] },
    ['HDEL', meta, holdingField(sink)],
    ['HINCRBY', meta, 'control', 1],
  ]);
  const [oldest] = await store.recordsAfter(BEFORE_ALL, 1);
  return oldest ? entriesBefore(oldest.id) : 0;
}
