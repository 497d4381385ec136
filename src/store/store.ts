import { Cluster } from 'ioredis';
import type { RedisSettings } from '../base/config/settings.ts';
import { messageOf, OperationalError } from '../base/support/errors.ts';
import type { Log } from '../base/support/log.ts';
import { digestOf } from '../base/support/text.ts';
import { SECOND } from '../base/support/units.ts';
import { ignore, rest, unlessAborted } from '../base/support/waiting.ts';
import {
  addressOf,
  CANNOT_SAVE,
  type Client,
  createClient,
  FULL,
  isConnectionLoss,
  redisProblem,
  refusesSelect,
} from './client.ts';
import { EmbeddedRedis } from './embedded/server.ts';
import { Keys, readyKey, replicasKey } from './keys.ts';
import { Script } from './script.ts';
import { SourceStore } from './source-store.ts';
import { RedisTokenStore } from './tokens.ts';

const REPLICAS = new Script('store/lua/replicas');
const CONNECT_PATIENCE = 3 * SECOND;
const INFO_PATIENCE = 2 * SECOND;

/** In bytes. */
export interface RedisMemory {
  used: number;
  limit: number;
}

/** The connection to Redis, and what does not belong to one source. */
export class Store {
  readonly client: Client;
  readonly settings: RedisSettings;
  readonly tokens: RedisTokenStore;
  /** Of the private server, where that is used. */
  readonly socket: string | undefined;
  readonly #embedded: EmbeddedRedis | undefined;
  #lastError = '';
  #loading = false;

  private constructor(settings: RedisSettings, embedded: EmbeddedRedis | undefined, socket = embedded?.socket) {
    this.settings = settings;
    this.#embedded = embedded;
    this.socket = socket;
    this.client = createClient(settings, socket);
    this.tokens = new RedisTokenStore(this.client, settings);
    this.client.on('error', (error: unknown) => {
      const cause = error instanceof Error && 'lastNodeError' in error ? (error.lastNodeError ?? error) : error;
      // Keep the first error: the commands that fail after it do not name the cause.
      if (!isConnectionLoss(cause) || this.#lastError === '') this.#lastError = messageOf(cause);
      if (!refusesSelect(error)) return;
      // The client would carry on in database 0.
      this.#lastError = `it refuses the database number in redis.url (${messageOf(error)})`;
      this.client.disconnect(true);
    });
    this.client.on('connect', () => {
      this.#loading = embedded !== undefined;
    });
    this.client.on('close', () => {
      this.#loading = false;
      embedded?.revive();
    });
    this.client.connect().catch(ignore);
  }

  /** Starts connecting, and goes on trying for as long as it is open. */
  static async open(settings: RedisSettings, log: Log): Promise<Store> {
    const { topology } = settings;
    return new Store(
      settings,
      topology.kind === 'embedded' ? await EmbeddedRedis.join(topology.dataDir, log) : undefined,
    );
  }

  /** For a process that serves another: it uses that one's private server, and never starts or stops one. */
  static attach(settings: RedisSettings, socket: string | undefined): Store {
    return new Store(settings, undefined, socket);
  }

  get connected(): boolean {
    return this.client.status === 'ready';
  }

  get unreachable(): string {
    return `Cannot reach Redis at ${addressOf(this.settings)}${this.#lastError && `: ${this.#lastError}`}`;
  }

  /** Waits a little for the connection, and longer while the private server loads its data. */
  async connection(signal: AbortSignal, patience = CONNECT_PATIENCE): Promise<void> {
    const deadline = performance.now() + patience;
    while (!this.connected && !signal.aborted) {
      if (performance.now() > deadline && !this.#loading) throw new OperationalError(this.unreachable);
      await rest(5, signal);
    }
  }

  source(name: string): SourceStore {
    return new SourceStore(this.client, new Keys(this.settings.prefix, name), name, this.tokens);
  }

  /** Why Redis cannot take writes, if it cannot. */
  async trouble(): Promise<string | undefined> {
    if (!this.connected) return this.unreachable;
    const write = this.client.set(readyKey(this.settings.prefix), 1, 'PX', 5 * SECOND).then(
      () => undefined,
      (error: unknown) => redisProblem(error) ?? messageOf(error),
    );
    const done = new AbortController();
    return Promise.race([write, rest(SECOND, done.signal).then(() => 'Redis does not answer')]).finally(() =>
      done.abort(),
    );
  }

  /** The same, but only for lack of disk or memory. A user who may only read says nothing of those. */
  async cannotStore(): Promise<string | undefined> {
    const trouble = await this.trouble();
    return trouble === FULL || trouble?.startsWith(CANNOT_SAVE) ? trouble : undefined;
  }

  /** Settings under which Redis can lose what it was given. INFO is asked, since hosted servers forbid CONFIG. */
  async risks(): Promise<string[]> {
    const info = (await this.#info('default')).join('\n');
    const policy = /^maxmemory_policy:(?!noeviction)(\S+)/m.exec(info)?.[1];
    return [
      policy &&
        `Redis may evict keys (maxmemory-policy is ${policy}), which can lose or double records. Set it to noeviction.`,
      /^aof_enabled:0/m.test(info) &&
        'Redis does not persist every write (appendonly is no), so a restart can lose records. Set appendonly yes.',
      /^redis_version:([0-5]\.|6\.0)/m.test(info) && 'Redis is older than 6.2, which Pickpace needs.',
    ].filter((risk) => typeof risk === 'string');
  }

  /**
   * Of the fullest server. Its limit is `maxmemory`, or else its machine's memory. Undefined where Redis does not say.
   */
  async memory(): Promise<RedisMemory | undefined> {
    const servers = (await this.#info('memory')).map((info) => {
      const bytes = (name: string): number => Number(new RegExp(`^${name}:(\\d+)`, 'm').exec(info)?.[1] ?? 0);
      // The private server shares this process's container, whose limit it cannot see.
      const machine = Math.min(
        bytes('total_system_memory'),
        (this.#embedded && process.constrainedMemory()) || Infinity,
      );
      return { used: bytes('used_memory'), limit: bytes('maxmemory') || machine };
    });
    return servers.filter(({ limit }) => limit > 0).sort((a, b) => b.used / b.limit - a.used / a.limit)[0];
  }

  /** Says that this replica lives, and returns all that do and run the same sources, oldest first. */
  async replicas(replica: string, sources: string[], life: number): Promise<string[]> {
    return (await REPLICAS.run<string[]>(this.client, [this.#replicasKey(sources)], [replica, life])).sort();
  }

  async leave(replica: string, sources: string[]): Promise<void> {
    await this.client.zrem(this.#replicasKey(sources), replica);
  }

  async close(): Promise<void> {
    this.client.removeAllListeners('close');
    this.client.disconnect();
    await this.#embedded?.leave();
  }

  /** From each server that holds data, and empty for one that does not answer in time. */
  #info(section: string): Promise<string[]> {
    const nodes = this.client instanceof Cluster ? this.client.nodes('master') : [this.client];
    return Promise.all(
      nodes.map((node) => unlessAborted(node.info(section), AbortSignal.timeout(INFO_PATIENCE)).catch(() => '')),
    );
  }

  #replicasKey(sources: string[]): string {
    return replicasKey(this.settings.prefix, digestOf(sources.toSorted()));
  }
}
