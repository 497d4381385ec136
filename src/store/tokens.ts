import { randomUUID } from 'node:crypto';
import type { RedisSettings } from '../base/config/settings.ts';
import { SECOND } from '../base/support/units.ts';
import { ignore, sleep } from '../base/support/waiting.ts';
import type { Client } from './client.ts';
import { Keys, tokenKey } from './keys.ts';
import { Script } from './script.ts';

const TOKEN = new Script('store/lua/token');
/** A holder renews its lock, so this is only how long a dead one stands in the way. */
const LOCK_LIFE_MS = 3 * SECOND;

/** Keeps refresh tokens and sessions through restarts, for all that sign in the same way. */
export interface TokenStore {
  load(name: string): Promise<string | undefined>;
  save(name: string, token: string, lifeMs?: number): Promise<void>;
  /** Runs `work` while no other source or replica does under this name. */
  exclusively<T>(name: string, signal: AbortSignal, work: () => Promise<T>): Promise<T>;
}

/** Tokens in Redis, shared by every source and replica that signs in the same way. */
export class RedisTokenStore implements TokenStore {
  readonly #client: Client;
  readonly #settings: Pick<RedisSettings, 'prefix' | 'sources'>;
  /** Keep a rotated token in memory until Redis has it, since the stored one no longer works. */
  readonly #unsaved = new Map<string, string>();

  constructor(client: Client, settings: RedisSettings) {
    this.#client = client;
    this.#settings = settings;
  }

  async load(name: string): Promise<string | undefined> {
    const { prefix, sources } = this.#settings;
    const waiting = this.#unsaved.get(name);
    if (waiting) await this.save(name, waiting);
    const token = await this.#client.get(tokenKey(prefix, name));
    if (token !== null) return token;
    // Format 1 kept a refresh token with its source.
    const older = await Promise.all(
      sources.map((source) => this.#client.hget(new Keys(prefix, source).of('tokens'), name)),
    );
    return older.find((token) => token !== null);
  }

  async save(name: string, token: string, lifeMs = 0): Promise<void> {
    this.#unsaved.set(name, token);
    await this.#run('save', name, token, Math.ceil(lifeMs));
    this.#unsaved.delete(name);
  }

  async exclusively<T>(name: string, signal: AbortSignal, work: () => Promise<T>): Promise<T> {
    const lock = `${name}:lock`;
    const holder = randomUUID();
    const hold = (): Promise<number> => this.#run('lock', lock, holder, LOCK_LIFE_MS);
    while (!(await hold())) await sleep(50, signal);
    const renewal = setInterval(() => hold().catch(ignore), LOCK_LIFE_MS / 4);
    try {
      return await work();
    } finally {
      clearInterval(renewal);
      await this.#run('unlock', lock, holder, 0).catch(ignore);
    }
  }

  #run(action: 'save' | 'lock' | 'unlock', name: string, value: string, lifeMs: number): Promise<number> {
    return TOKEN.run(this.#client, [tokenKey(this.#settings.prefix, name)], [action, value, lifeMs]);
  }
}
