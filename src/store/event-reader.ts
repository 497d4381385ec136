// What the package exports.
// Its types must name nothing from other files, since only this file's declarations are shipped.
import { randomUUID } from 'node:crypto';
import { Redis } from 'ioredis';
import { messageOf } from '../base/support/errors.ts';
import { SECOND } from '../base/support/units.ts';
import { ignore, rest, unlessAborted } from '../base/support/waiting.ts';
import { Keys } from './keys.ts';
import { Script } from './script.ts';
import { type RawEntry, type RecordEntry, timeOf, toEntry } from './streams.ts';

/** A record under the schema `pick`. It also has any other field that the config maps. */
export interface PickRecord {
  sku_id: string;
  location_code: string;
  pick_count: number;
  last_updated_ts: string;
  quantity?: number;
  picked_at?: string;
  [field: string]: unknown;
}

interface EventHead {
  /** The stream entry's id. It is the same if the event comes again. */
  id: string;
  source: string;
  endpoint: string;
  /** The value of a single key field, or a JSON array of several. */
  key: string;
  publishedAt: Date;
}

/** A delete's `data` holds only the key's fields. */
export type StreamEvent<Data = PickRecord> = EventHead &
  ({ op: 'upsert'; data: Data } | { op: 'delete'; data: Partial<Data> });

export interface ReadOptions {
  /** A `redis://` or `rediss://` address, or the path of a socket. */
  url: string;
  source: string;
  /** Names the position in the stream. A new group starts with the oldest event. */
  group: string;
  /** `redis.prefix` of the config. */
  prefix?: string;
  /** Ends the loop within a second, or within three while Redis hangs. */
  signal?: AbortSignal;
}

const TOKEN = new Script('store/lua/token');
/** One reader of a group works at a time, so one name serves them all. */
const CONSUMER = 'reader';
/** The working reader renews its lock, so this is how long a crashed one stands in the way. */
const LOCK_LIFE_MS = 4 * SECOND;
const WAIT_MS = SECOND / 2;
const BATCH = 100;

async function connect(url: string): Promise<Redis> {
  // Once connected, a command waits for Redis to come back, however long that takes.
  const redis = new Redis(url, { lazyConnect: true, protocol: 2, maxRetriesPerRequest: null });
  let cause = '';
  redis.on('error', (error: Error) => {
    cause ||= error.message;
  });
  try {
    await redis.connect();
    // Where the server refuses the database, the client would go on in database 0.
    if (redis.options.db) await redis.select(redis.options.db);
    return redis;
  } catch (error) {
    redis.disconnect();
    throw new Error(`Cannot reach Redis: ${cause || messageOf(error)}`);
  }
}

/** Creates the group if it is new, and takes over what its other consumers have not acknowledged. */
async function takeOver(redis: Redis, stream: string, group: string): Promise<void> {
  await redis.xgroup('CREATE', stream, group, '0', 'MKSTREAM').catch((error: Error) => {
    if (!error.message.startsWith('BUSYGROUP')) throw error;
  });
  let cursor = '0-0';
  do [cursor] = (await redis.xautoclaim(stream, group, CONSUMER, 0, cursor, 'COUNT', 1000, 'JUSTID')) as [string];
  while (cursor !== '0-0');
}

/** What was read and not acknowledged comes first. */
async function nextEntries(redis: Redis, stream: string, group: string): Promise<RecordEntry[]> {
  const read = async (from: string): Promise<RawEntry[]> => {
    const reply = await redis.xreadgroup(
      'GROUP',
      group,
      CONSUMER,
      'COUNT',
      BATCH,
      'BLOCK',
      WAIT_MS,
      'STREAMS',
      stream,
      from,
    );
    return (reply as [string, RawEntry[]][] | null)?.[0]?.[1] ?? [];
  };
  const pending = await read('0');
  // A read whose reply was lost is sent again, and then passes over a batch. So only pending entries are believed.
  const entries = pending.length === 0 && (await read('>')).length > 0 ? await read('0') : pending;
  return entries.map(toEntry<RecordEntry>);
}

/** Commands wait for a Redis that is down or hangs. After an abort, each gets one more second. */
async function untilGivenUp<T>(work: Promise<T>, signal: AbortSignal): Promise<T | undefined> {
  try {
    return await unlessAborted(work, signal);
  } catch (error) {
    if (!signal.aborted) throw error;
    return unlessAborted(work, AbortSignal.timeout(SECOND)).catch(() => undefined);
  }
}

function eventOf<Data>(source: string, { id, endpoint, key, op, data }: RecordEntry): StreamEvent<Data> {
  return {
    id,
    source,
    endpoint,
    key,
    op,
    data: JSON.parse(data) as Data,
    publishedAt: new Date(timeOf(id)),
  } as StreamEvent<Data>;
}

/**
 * Yields a source's events in order, at least once. An event is acknowledged when the loop asks for the next, so one
 * whose body throws or breaks comes again. A second reader of the same group waits, and takes over when the first ends.
 */
export async function* readEvents<Data = PickRecord>(options: ReadOptions): AsyncGenerator<StreamEvent<Data>, void> {
  const { url, source, group, prefix = 'pickpace', signal = new AbortController().signal } = options;
  const keys = new Keys(prefix, source);
  const stream = keys.of('records');
  const holder = randomUUID();
  const redis = await connect(url);
  let isWorking = false;
  const lock = (action: 'lock' | 'unlock'): Promise<number> =>
    TOKEN.run(redis, [keys.reader(group)], [action, holder, LOCK_LIFE_MS]);
  const renew = async (): Promise<void> => {
    if (isWorking && !(await lock('lock'))) isWorking = false;
  };
  const renewal = setInterval(() => renew().catch(ignore), LOCK_LIFE_MS / 4).unref();
  const unlessDown = <T>(work: Promise<T>): Promise<T | undefined> => untilGivenUp(work, signal);
  try {
    if ((await unlessDown(redis.exists(keys.of('meta')))) === 0)
      process.emitWarning(`Pickpace has not yet stored a source "${source}" in this Redis.`);
    while (!signal.aborted) {
      if (!isWorking && (await unlessDown(lock('lock')))) {
        isWorking = true;
        await unlessDown(takeOver(redis, stream, group));
      }
      if (!isWorking) await rest(WAIT_MS, signal);
      for (const entry of (isWorking && (await unlessDown(nextEntries(redis, stream, group)))) || []) {
        if (signal.aborted || !isWorking) break;
        // An entry that was deleted by hand comes back with no fields.
        if (entry.data !== undefined) yield eventOf<Data>(source, entry);
        await unlessDown(redis.xack(stream, group, entry.id));
      }
    }
  } finally {
    clearInterval(renewal);
    if (redis.status === 'ready') await untilGivenUp(lock('unlock'), AbortSignal.abort());
    redis.disconnect();
  }
}
