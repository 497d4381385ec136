import type { Endpoint } from '../base/config/settings.ts';
import { OperationalError } from '../base/support/errors.ts';
import type { Hold, Rest } from '../base/support/holds.ts';
import type { Json } from '../base/support/json.ts';
import { VERSION } from '../base/support/package.ts';
import { DAY } from '../base/support/units.ts';
import type { Client } from './client.ts';
import { type Identity, originOf, presentNames, storedNames } from './identity.ts';
import { FORMAT, type Keys } from './keys.ts';
import { type Command, packCommands, runInChunks, Script, type Writes } from './script.ts';
import { type DeadEntry, lastId, newest, type RecordEntry, readAfter, snapshot } from './streams.ts';
import type { TokenStore } from './tokens.ts';

const GUARDED = new Script('store/lua/guarded');
const BACKLOGS = new Script('store/lua/backlogs');
const EVERY_ENDPOINT = '*';

export const OUTCOMES = ['published', 'duplicate', 'filtered', 'dead'] as const;
export type Counts = Record<(typeof OUTCOMES)[number] | 'received', number>;

export function countsFrom(read: (name: string) => string | undefined): Counts {
  return Object.fromEntries(['received', ...OUTCOMES].map((name) => [name, Number(read(name) ?? 0)])) as Counts;
}

export const noCounts = (): Counts => countsFrom(() => undefined);

export function newerFormat(source: string, format: string): OperationalError {
  return new OperationalError(
    `${source} is stored in format ${format}, and Pickpace ${VERSION} reads up to format ${FORMAT}. Upgrade Pickpace.`,
  );
}

/** What operators have set, which outlasts restarts and owners. */
export interface Controls {
  isPaused(endpoint: string): boolean;
  hold: Hold;
  /** By endpoint, the watermarks that the owner has yet to set. An empty one is a reset. */
  watermarks: Map<string, string>;
  /** The endpoints that are to be polled now. */
  polls: Set<string>;
  rests: Rest[];
}

/** One source's state, for anyone: none of this needs the lease. */
export class SourceStore {
  readonly client: Client;
  readonly keys: Keys;
  readonly name: string;

  readonly tokens: TokenStore;

  constructor(client: Client, keys: Keys, name: string, tokens: TokenStore) {
    this.tokens = tokens;
    this.client = client;
    this.keys = keys;
    this.name = name;
  }

  async checkFormat(): Promise<void> {
    const format = await this.client.hget(this.keys.of('meta'), 'format');
    if (format && Number(format) > FORMAT) throw newerFormat(this.name, format);
  }

  /** Runs the commands as one, if a field of the meta hash is as expected. Null where it is not. */
  guarded<T extends unknown[]>(
    field: string,
    expected: string,
    commands: Command[],
    evenWhenFull = true,
  ): Promise<T | null> {
    const { keys, packed } = packCommands(commands);
    const own = [this.keys.of('meta'), this.keys.of('scratch')];
    return GUARDED.run(this.client, [...own, ...keys], [field, expected, Number(evenWhenFull), packed]);
  }

  /** Runs the commands as one. */
  async atomically(commands: Command[], evenWhenFull = true): Promise<void> {
    await this.guarded('', '', commands, evenWhenFull);
  }

  /** Runs `work` while no other process does under this name, for this source. */
  exclusively<T>(name: string, signal: AbortSignal, work: () => Promise<T>): Promise<T> {
    return this.tokens.exclusively(`${name}:${this.name}`, signal, work);
  }

  owner(): Promise<string | null> {
    return this.client.get(this.keys.of('lease'));
  }

  leaseLeftMs(): Promise<number> {
    return this.client.pttl(this.keys.of('lease'));
  }

  backlogs(): Promise<[reader: string, behind: number][]> {
    return BACKLOGS.run(this.client, [this.keys.of('records')], []);
  }

  async meta<T>(field: 'pace' | 'status'): Promise<T | undefined> {
    const text = await this.client.hget(this.keys.of('meta'), field);
    return text === null ? undefined : (JSON.parse(text) as T);
  }

  async checkpoints<T>(): Promise<Map<string, T>> {
    const stored = await this.client.hgetall(this.keys.of('checkpoints'));
    return new Map(Object.entries(stored).map(([endpoint, text]) => [endpoint, JSON.parse(text) as T]));
  }

  async counts(): Promise<(endpoint: string) => Counts> {
    const stored = await this.client.hgetall(this.keys.of('counts'));
    return (endpoint) => countsFrom((name) => stored[`${endpoint}:${name}`]);
  }

  async controls(): Promise<Controls> {
    const [paused, [until, length, rests], watermarks, polls] = await Promise.all([
      this.client.smembers(this.keys.of('paused')),
      this.client.hmget(this.keys.of('meta'), 'hold', 'hold-length', 'rests'),
      this.client.hgetall(this.keys.of('watermarks')),
      this.client.smembers(this.keys.of('poll-now')),
    ]);
    const names = new Set(paused);
    const hold = { until: Number(until), length: Number(length ?? DAY) };
    return {
      isPaused: (endpoint) => names.has(endpoint) || names.has(EVERY_ENDPOINT),
      hold,
      watermarks: new Map(Object.entries(watermarks)),
      polls: new Set(polls),
      rests: JSON.parse(rests ?? '[]') as Rest[],
    };
  }

  requestWatermark(endpoint: string, position: string): Promise<void> {
    return this.#control([['HSET', this.keys.of('watermarks'), endpoint, position]]);
  }

  /** Replaces the times in which nothing is sent. */
  requestRests(rests: Rest[]): Promise<void> {
    return this.#control([['HSET', this.keys.of('meta'), 'rests', JSON.stringify(rests)]]);
  }

  requestPoll(endpoint: string): Promise<void> {
    return this.#control([['SADD', this.keys.of('poll-now'), endpoint]]);
  }

  pollTaken(endpoint: string): Promise<void> {
    return this.atomically([['SREM', this.keys.of('poll-now'), endpoint]]);
  }

  watermarkSet(endpoint: string): Writes {
    return [['HDEL', this.keys.of('watermarks'), endpoint]];
  }

  /** What a pipeline must know of an endpoint's past, for a command that prepares its rows. */
  async identityOf({ name }: Pick<Endpoint, 'name'>, among: Endpoint[]): Promise<Partial<Identity>> {
    const stored = await this.checkpoints<Identity>();
    const storedName = storedNames(among, stored).get(name);
    return { ...stored.get(storedName ?? ''), origin: originOf(name, storedName, stored) };
  }

  pause(endpoint = EVERY_ENDPOINT): Promise<void> {
    return this.#control([['SADD', this.keys.of('paused'), endpoint]]);
  }

  /** `all`: the source's endpoints, which stay paused when one is taken out of a pause of the whole. */
  async resume(endpoint: string | undefined, all: string[]): Promise<void> {
    const paused = this.keys.of('paused');
    const release: Command = ['HDEL', this.keys.of('meta'), 'hold'];
    if (!endpoint) return this.#control([['DEL', paused], release]);
    const others = (await this.client.sismember(paused, EVERY_ENDPOINT))
      ? all.map((name): Command => ['SADD', paused, name])
      : [];
    return this.#control([...others, ['SREM', paused, EVERY_ENDPOINT, endpoint], release]);
  }

  readonly lookUp = async (endpoint: string, keys: string[]): Promise<Map<string, Json>> => {
    const texts = await runInChunks(keys, (some) =>
      this.client.hmget(this.keys.ofEndpoint('lookup', endpoint), ...some),
    );
    return new Map(texts.flatMap((text, at) => (text === null ? [] : [[keys[at] ?? '', JSON.parse(text) as Json]])));
  };

  recordCount(): Promise<number> {
    return this.client.xlen(this.keys.of('records'));
  }

  lastRecordId(): Promise<string> {
    return lastId(this.client, this.keys.of('records'));
  }

  /** Oldest first. */
  newestRecords(count: number): Promise<RecordEntry[]> {
    return newest(this.client, this.keys.of('records'), count);
  }

  recordsAfter(id: string, count: number): Promise<RecordEntry[]> {
    return readAfter(this.client, this.keys.of('records'), id, count);
  }

  deadLetterCount(): Promise<number> {
    return this.client.xlen(this.keys.of('dead'));
  }

  /** Each under its endpoint's present name. */
  async *deadLetters(endpoint?: string): AsyncGenerator<DeadEntry[]> {
    let renamed: Map<string, string> | undefined;
    for await (const letters of snapshot<DeadEntry>(this.client, this.keys.of('dead'))) {
      renamed ??= presentNames(await this.checkpoints<Identity>());
      for (const letter of letters) letter.endpoint = renamed.get(letter.endpoint) ?? letter.endpoint;
      yield letters.filter((letter) => endpoint === undefined || letter.endpoint === endpoint);
    }
  }

  async history<T>(): Promise<T[]> {
    return (await this.client.lrange(this.keys.of('history'), 0, -1)).map((sample) => JSON.parse(sample) as T);
  }

  /** Newest first. */
  async recentPolls<T>(endpoint: string): Promise<T[]> {
    return (await this.client.lrange(this.keys.ofEndpoint('polls', endpoint), 0, -1))
      .map((poll) => JSON.parse(poll) as T)
      .reverse();
  }

  #control(commands: Command[]): Promise<void> {
    return this.atomically([...commands, ['HINCRBY', this.keys.of('meta'), 'control', 1]]);
  }
}
