import type { Fingerprint } from '../../base/support/fingerprint.ts';
import { DAY } from '../../base/support/units.ts';
import type { Lease } from '../../store/lease.ts';
import { Script, type Writes } from '../../store/script.ts';
import {
  BEFORE_ALL,
  type DeadEntry,
  type Entry,
  newestFirst,
  type RecordEntry,
  scanHash,
  snapshot,
} from '../../store/streams.ts';
import type { LookupReader } from '../records/lookups.ts';
import { fingerprintOfId, type PackedRows } from './packed-rows.ts';

const COMPARE = new Script('polling/state/lua/compare');
const STAGED_LIFE_MS = 7 * DAY;
const POLLS_KEPT = 10;

/** How a row stands to the dedup table. `superseded`: by a later version, or by another row with its key. */
export type DedupVerdict = 'same' | 'superseded' | 'missing' | 'changed';
const COMPARISONS: Record<string, DedupVerdict> = { s: 'same', o: 'superseded', m: 'missing', c: 'changed' };

/** A record of the parent endpoint, as JSON, that waits for its child request. */
export interface WaitingParent {
  id: string;
  parent: string;
  tries: number;
}

/** A key that `deletes` watches, with the last complete poll that listed it. */
export interface ListedKey {
  fingerprint: Fingerprint;
  round: number;
  key: string;
  /** The key's fields as JSON. */
  data: string;
  /** See Note. */
  last: string;
}

/** One endpoint's state, for the owner of its source. */
export class EndpointStore {
  readonly #lease: Lease;
  readonly #name: string;

  constructor(lease: Lease, name: string) {
    this.#lease = lease;
    this.#name = name;
  }

  checkpointWrite(checkpoint: object): Writes {
    return [['HSET', this.#lease.store.keys.of('checkpoints'), this.#name, JSON.stringify(checkpoint)]];
  }

  pollWrite(summary: object): Writes {
    return [
      ['RPUSH', this.#key('polls'), JSON.stringify(summary)],
      ['LTRIM', this.#key('polls'), -POLLS_KEPT, -1],
    ];
  }

  async *waitingParents(): AsyncGenerator<WaitingParent> {
    for await (const entries of snapshot<Entry<'parent' | 'tries'>>(
      this.#lease.store.client,
      this.#key('children'),
      100,
    )) {
      for (const { id, parent, tries } of entries) yield { id, parent, tries: Number(tries) };
    }
  }

  enqueueParent(parent: string, tries = 0): Writes {
    return [['XADD', this.#key('children'), '*', 'parent', parent, 'tries', tries]];
  }

  dequeueParent(id: string): Writes {
    return [['XDEL', this.#key('children'), id]];
  }

  async *listedKeys(): AsyncGenerator<ListedKey[]> {
    for await (const entries of scanHash(this.#lease.store.client, this.#key('present'))) {
      yield entries.map(([id, value]) => {
        const [round, key = '', data = '', last = ''] = value.toString().split('\n');
        return { fingerprint: fingerprintOfId(id), round: Number(round), key, data, last };
      });
    }
  }

  /** `first`: drops what an interrupted poll left behind. */
  async stagePage(page: string, first: boolean): Promise<void> {
    const key = this.#key('staged');
    const leftovers: Writes = first ? [['DEL', key]] : [];
    await this.#lease.write([...leftovers, ['RPUSH', key, page], ['PEXPIRE', key, STAGED_LIFE_MS]], false);
  }

  oldestStagedPage(): Promise<string | null> {
    return this.#lease.store.client.lindex(this.#key('staged'), 0);
  }

  async dropOldestStagedPage(): Promise<void> {
    await this.#lease.write([['LPOP', this.#key('staged')]]);
  }

  deadLetters(): AsyncGenerator<DeadEntry[]> {
    return this.#lease.store.deadLetters(this.#name);
  }

  readonly lookUp: LookupReader = (endpoint, keys) => this.#lease.store.lookUp(endpoint, keys);

  lastRecordId(): Promise<string> {
    return this.#lease.store.lastRecordId();
  }

  recordsAfter(id: string, count: number): Promise<RecordEntry[]> {
    return this.#lease.store.recordsAfter(id, count);
  }

  /** Those of every endpoint of the source. */
  recordsNewestFirst(): AsyncGenerator<RecordEntry[]> {
    const { client, keys } = this.#lease.store;
    return newestFirst(client, keys.of('records'), BEFORE_ALL);
  }

  async compare({ heads, lines }: PackedRows, outranksAfter: number): Promise<DedupVerdict[]> {
    const letters = await COMPARE.run<string>(
      this.#lease.store.client,
      [this.#key('seen'), this.#key('shared')],
      [heads, lines, outranksAfter],
    );
    return letters.split('').map((letter) => COMPARISONS[letter] as DedupVerdict);
  }

  #key(name: 'seen' | 'shared' | 'present' | 'children' | 'staged' | 'polls'): string {
    return this.#lease.store.keys.ofEndpoint(name, this.#name);
  }
}
