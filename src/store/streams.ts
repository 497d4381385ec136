import type { Client } from './client.ts';

/** A stream entry: its id, and its fields by name. */
export type Entry<Field extends string> = { id: string } & Record<Field, string>;
export type RawEntry = [id: string, fields: string[] | null];

export type RecordEntry = Entry<'endpoint' | 'key' | 'op' | 'data' | 'poll'> & {
  /** On some deletes: fields outside the key, as JSON. See Note. */
  last?: string | undefined;
  /** On a delete under an endpoint's former name: the record lives on under this one. */
  renamed_to?: string | undefined;
};
export type DeadEntry = Entry<
  'endpoint' | 'key' | 'payload' | 'errors' | 'retries' | 'poll' | 'request' | 'schema' | 'spelling'
> & {
  /** After a replay: the id and the poll of the row's first letter. */
  origin?: string | undefined;
};

export const BEFORE_ALL = '0-0';

export function toEntry<T extends { id: string }>([id, flat]: RawEntry): T {
  const entry: Record<string, string | undefined> = { id };
  for (let at = 0; flat && at < flat.length; at += 2) entry[flat[at] ?? ''] = flat[at + 1];
  return entry as T;
}

const numberIn = (id: string): number => (id.includes('-') ? Number(id.slice(id.indexOf('-') + 1)) : 0);

/** How many entries the stream has had before this one. */
export const entriesBefore = (id: string): number => numberIn(id) - 1;

/** When an entry was added, by Redis's clock. */
export const timeOf = (id: string): number => Number.parseInt(id, 10);

export function isAfter(id: string, other: string): boolean {
  const time = timeOf(id);
  const otherTime = timeOf(other);
  return time === otherTime ? numberIn(id) > numberIn(other) : time > otherTime;
}

/** The newest entries, oldest first. */
export async function newest<T extends { id: string }>(client: Client, stream: string, count: number): Promise<T[]> {
  return (await client.xrevrange(stream, '+', '-', 'COUNT', count)).reverse().map(toEntry<T>);
}

export async function lastId(client: Client, stream: string): Promise<string> {
  return (await newest(client, stream, 1))[0]?.id ?? BEFORE_ALL;
}

export async function readAfter<T extends { id: string }>(
  client: Client,
  stream: string,
  after: string,
  count: number,
  upTo = '+',
): Promise<T[]> {
  return (await client.xrange(stream, `(${after}`, upTo, 'COUNT', count)).map(toEntry<T>);
}

/** The entries that are in a stream now, a batch at a time. What is added meanwhile is left out. */
export async function* snapshot<T extends { id: string }>(
  client: Client,
  stream: string,
  count = 500,
): AsyncGenerator<T[]> {
  const end = await lastId(client, stream);
  for (let after = BEFORE_ALL; after !== end; ) {
    const entries = await readAfter<T>(client, stream, after, count, end);
    if (entries.length > 0) yield entries;
    after = entries.at(-1)?.id ?? end;
  }
}

/** The entries after an id, from the newest back, a batch at a time. */
export async function* newestFirst<T extends { id: string }>(
  client: Client,
  stream: string,
  after: string,
): AsyncGenerator<T[]> {
  for (let before = '+'; ; ) {
    const entries = (await client.xrevrange(stream, before, `(${after}`, 'COUNT', 2000)).map(toEntry<T>);
    const oldest = entries.at(-1);
    if (!oldest) return;
    yield entries;
    before = `(${oldest.id}`;
  }
}

export interface HashPage {
  fields: [Buffer, Buffer][];
  /** Undefined after the last page. */
  next: string | undefined;
}

/** One step of a scan that starts at cursor 0. */
export async function hashPage(client: Client, key: string, cursor: string, count: number): Promise<HashPage> {
  const [next, flat] = await client.hscanBuffer(key, cursor, 'COUNT', count);
  const fields = flat.flatMap((field, at): [Buffer, Buffer][] =>
    at % 2 === 0 ? [[field, flat[at + 1] ?? field]] : [],
  );
  return { fields, next: next.toString() === '0' ? undefined : next.toString() };
}

/** A hash's fields and values, a batch at a time. One may come twice. */
export async function* scanHash(client: Client, key: string): AsyncGenerator<[Buffer, Buffer][]> {
  for (let cursor: string | undefined = '0'; cursor !== undefined; ) {
    const page: HashPage = await hashPage(client, key, cursor, 2000);
    yield page.fields;
    cursor = page.next;
  }
}
