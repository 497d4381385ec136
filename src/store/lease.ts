import { randomUUID } from 'node:crypto';
import { OperationalError } from '../base/support/errors.ts';
import type { Hold } from '../base/support/holds.ts';
import { SECOND } from '../base/support/units.ts';
import { FORMAT } from './keys.ts';
import { type Command, Script, type Word } from './script.ts';
import { newerFormat, type SourceStore } from './source-store.ts';

const ACQUIRE = new Script('store/lua/acquire');
const BEAT = new Script('store/lua/beat');
/** Half an hour, at one sample in two seconds. */
const SAMPLES_KEPT = 900;

/** This process may no longer write to the source. What it holds in memory is void. */
export class LeaseLost extends OperationalError {}

/** Each consumer group, and how many entries it is behind. */
export type Backlogs = [reader: string, behind: number][];

export interface Heartbeat {
  full: boolean;
  /** Changes with every pause and resume. */
  control: string;
  backlogs: Backlogs;
  deadLetters: number;
  undelivered: number;
  inbox: number;
  backfills: number;
  /** A daemon or `run --once` is waiting for this lease. */
  wanted: boolean;
}

export type Acquisition = { lease: Lease } | { lease?: undefined; owner: string };

/** How often a lease is renewed, and a free one looked for. */
export function tickOf(lease: number): number {
  return Math.min(SECOND, lease / 4);
}

/** A lease ends one tick early, so that another replica has it within the configured time. */
export function lifeOf(lease: number): number {
  return Math.ceil(lease - tickOf(lease));
}

/** The sole right to poll a source and write its state. Every write is checked against the fencing token. */
export class Lease {
  readonly store: SourceStore;
  /** `redis.lease`, in milliseconds. */
  readonly duration: number;
  readonly #replica: string;
  readonly #life: number;
  // Random, since a counter could be rewound by a failover and give two owners one token.
  readonly #token = randomUUID();
  #commit = 0;
  /** Why a commit failed, which is also why all later ones do. */
  #failure: unknown;
  #firstCommit: Promise<unknown> | undefined;
  #renewedAt = performance.now();

  private constructor(store: SourceStore, replica: string, lease: number) {
    this.store = store;
    this.duration = lease;
    this.#replica = replica;
    this.#life = lifeOf(lease);
  }

  /** `yields`: leave the lease to a process that wants it for polling. */
  static async acquire(store: SourceStore, replica: string, duration: number, yields = false): Promise<Acquisition> {
    const lease = new Lease(store, replica, duration);
    const keys = (['meta', 'lease', 'scratch', 'wanted'] as const).map((name) => store.keys.of(name));
    const words = [replica, lease.#life, lease.#token, FORMAT, Number(yields)];
    const [result, value] = await ACQUIRE.run<[string, string]>(store.client, keys, words);
    if (result === 'format') throw newerFormat(store.name, value);
    return result === 'owned' ? { owner: value } : { lease };
  }

  /** False once another replica may have taken over. */
  get certain(): boolean {
    return performance.now() - this.#renewedAt < this.#life;
  }

  async beat(): Promise<Heartbeat> {
    const { client, keys } = this.store;
    const sentAt = performance.now();
    const used = (
      ['meta', 'lease', 'scratch', 'records', 'dead', 'inbox', 'backfills', 'wanted', 'undelivered'] as const
    ).map((name) => keys.of(name));
    const reply = await BEAT.run<[number, string, Backlogs, number, number, number, number, number] | null>(
      client,
      used,
      [this.#token, this.#replica, this.#life],
    );
    if (!reply) throw this.#lost();
    this.#renewedAt = sentAt;
    const [full, control, backlogs, deadLetters, inbox, backfills, wanted, undelivered] = reply;
    return { full: full === 1, control, backlogs, deadLetters, undelivered, inbox, backfills, wanted: wanted === 1 };
  }

  /** Runs the commands as one, unless the lease has passed on. */
  async write<T extends unknown[]>(commands: Command[], evenWhenFull = true): Promise<T> {
    const replies = await this.store.guarded<T>('token', this.#token, commands, evenWhenFull);
    if (!replies) throw this.#lost();
    return replies;
  }

  /**
   * Commits are numbered, and Redis takes each only after the one before. When one has failed, or a failover has lost
   * some, all later ones fail too, so a checkpoint in memory can never be stored ahead of the stream.
   */
  async commit<T>(script: Script, keys: string[], words: Word[]): Promise<T> {
    const numbered = [this.#token, this.#commit++, ...words];
    const send = (): Promise<T | 'fenced' | 'rewound'> => script.run(this.store.client, keys, numbered);
    // Later commits wait for the first, which may have to load the script and would be overtaken.
    const sent = this.#firstCommit?.then(send) ?? send();
    this.#firstCommit ??= sent;
    const reply = await sent.catch((error: unknown) => {
      this.#failure ??= error;
      throw error;
    });
    if (reply === 'fenced') throw this.#lost();
    if (reply === 'rewound')
      throw this.#failure ?? new LeaseLost('Redis has lost or repeated a commit, as it may in a failover');
    return reply;
  }

  /** Stores the time until which the WMS has asked to be left alone. */
  async saveHold({ until, length }: Hold): Promise<void> {
    await this.write([
      ['HSET', this.store.keys.of('meta'), 'hold', Math.ceil(until), 'hold-length', Math.ceil(length)],
    ]);
  }

  /**
   * Stores the source's status, one more sample of its history and, if it has changed, what it has learned of its pace.
   */
  async saveReport({
    status,
    sample,
    pace,
  }: {
    status: object;
    sample: object;
    pace: object | undefined;
  }): Promise<void> {
    const meta = this.store.keys.of('meta');
    const history = this.store.keys.of('history');
    await this.write([
      ['HSET', meta, 'status', JSON.stringify(status), ...(pace ? ['pace', JSON.stringify(pace)] : [])],
      ['RPUSH', history, JSON.stringify(sample)],
      ['LTRIM', history, -SAMPLES_KEPT, -1],
    ]);
  }

  async release(): Promise<void> {
    const { keys } = this.store;
    await this.write([
      ['DEL', keys.of('lease')],
      ['HDEL', keys.of('meta'), 'token'],
    ]);
  }

  #lost(): LeaseLost {
    return new LeaseLost(`The lease on ${this.store.name} has passed to another replica`);
  }
}
