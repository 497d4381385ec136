import { messageOf } from '../support/errors.ts';
import { sinkGroup } from './keys.ts';
import type { Lease } from './lease.ts';
import { inChunks } from './script.ts';
import { type RawEntry, type RecordEntry, toEntry } from './streams.ts';

// Only the lease's holder reads, so one consumer name serves every replica.
const CONSUMER = 'owner';

/** A sink's place in one source's stream: a consumer group, so that trimming and the backlog count it like any reader. */
export class SinkPosition {
  readonly #lease: Lease;
  readonly #stream: string;
  readonly #group: string;

  constructor(lease: Lease, sink: string) {
    this.#lease = lease;
    this.#stream = lease.store.keys.of('records');
    this.#group = sinkGroup(sink);
  }

  /** A new sink starts with the oldest entry that is still there. */
  async create(): Promise<void> {
    try {
      await this.#lease.write([{ key: this.#stream, words: ['XGROUP', 'CREATE', this.#stream, this.#group, '0', 'MKSTREAM'] }]);
    } catch (error) {
      if (!messageOf(error).includes('BUSYGROUP')) throw error;
    }
  }

  /** What was read and never acknowledged comes first. */
  async read(count: number): Promise<RecordEntry[]> {
    const pending = await this.#read('0', count);
    return pending.length > 0 ? pending : this.#read('>', count);
  }

  async acknowledge(entries: RecordEntry[]): Promise<void> {
    await this.#lease.write(
      inChunks(
        ['XACK', this.#stream, this.#group],
        entries.map((entry) => entry.id),
      ),
    );
  }

  async #read(from: string, count: number): Promise<RecordEntry[]> {
    const words = ['XREADGROUP', 'GROUP', this.#group, CONSUMER, 'COUNT', count, 'STREAMS', this.#stream, from];
    const [streams] = await this.#lease.write<[[string, RawEntry[]][] | null]>([{ key: this.#stream, words }]);
    return (streams?.[0]?.[1] ?? []).map(toEntry<RecordEntry>);
  }
}

/** Removes the positions of sinks that the config no longer has, which would hold the stream back for ever. Returns their names. */
export async function dropOtherSinks(lease: Lease, kept: string[]): Promise<string[]> {
  const { client, keys } = lease.store;
  const stream = keys.of('records');
  const groups = (await client.exists(stream)) ? ((await client.xinfo('GROUPS', stream)) as string[][]) : [];
  const names = groups.map(([, name = '']) => name).filter((name) => name.startsWith(sinkGroup('')) && !kept.map(sinkGroup).includes(name));
  if (names.length > 0) await lease.write(names.map((name) => ({ key: stream, words: ['XGROUP', 'DESTROY', stream, name] })));
  return names.map((name) => name.slice(sinkGroup('').length));
}
