import { createHash } from 'node:crypto';
import type { Target } from '../../base/config/load.ts';
import type { Endpoint, Source } from '../../base/config/settings.ts';
import type { Json } from '../../base/support/json.ts';
import type { SourceStore } from '../../store/source-store.ts';
import { type DeadEntry, isAfter, timeOf } from '../../store/streams.ts';
import type { RecordError } from '../records/record-error.ts';
import { purgeLetters } from '../state/cleanup.ts';

const MAX_CAUSES = 200;
/** Their messages hold a key or a count, and so differ from letter to letter. */
const VARYING_MESSAGES = ['lookup', 'quarantine', 'uniqueItems'];

export interface DeadLetter {
  id: string;
  /** When it was first rejected. */
  at: string;
  endpoint: string;
  key: string;
  payload: Json;
  errors: (RecordError & { payload_path: string })[];
  retries: number;
  poll: string;
  request: string;
}

/** The dead letters of one endpoint whose first error is the same. */
export interface Cause {
  /** Names it to a filter. Null for the group that gathers all causes past the 200th, which a filter calls `other`. */
  id: string | null;
  endpoint: string;
  field: string;
  validator: string;
  message: string;
  count: number;
  /** The newest few, newest first. */
  letters: DeadLetter[];
}

export interface DeadListing {
  total: number;
  /** The id of the newest letter that was counted, for `up_to`. */
  newest: string | null;
  causes: Cause[];
}

/** Which dead letters of the target are meant. */
export interface DeadFilter {
  cause?: string | undefined;
  /** Looked for in all that a letter shows, in any letter case. */
  search?: string | undefined;
  /** Leaves later letters alone. */
  upTo?: string | undefined;
}

/** Errors name fields of the mapped record, while the payload is the raw one. */
function payloadPath(field: string, endpoint: Endpoint | undefined): string {
  const [first, ...rest] = field.split('.');
  const path = endpoint?.fields?.find(({ name }) => name === first)?.from?.path;
  return path ? [...path, ...rest].join('.') : field;
}

function toLetter(
  { id, endpoint, key, payload, errors, retries, poll, request, origin }: DeadEntry,
  source: Source,
): DeadLetter {
  const settings = source.endpoints.find(({ name }) => name === endpoint);
  const placed = (JSON.parse(errors) as RecordError[]).map((error) => ({
    ...error,
    payload_path: payloadPath(error.field, settings),
  }));
  const at = new Date(timeOf(origin ?? id)).toISOString();
  return {
    id,
    at,
    endpoint,
    key,
    payload: JSON.parse(payload) as Json,
    errors: placed,
    retries: Number(retries),
    poll,
    request,
  };
}

const idOf = (...name: string[]): string => createHash('sha256').update(JSON.stringify(name)).digest('hex').slice(0, 8);
const anyIndex = (field: string): string => field.replace(/\.\d+(?=\.|$)/g, '.*');

function causeOf({ endpoint, errors }: DeadEntry): Omit<Cause, 'count' | 'letters'> {
  const [{ field = 'root', validator = '', message = '' } = {}] = JSON.parse(errors) as Partial<RecordError>[];
  const id = idOf(endpoint, anyIndex(field), validator, ...(VARYING_MESSAGES.includes(validator) ? [] : [message]));
  return { id, endpoint, field, validator, message };
}

/** An id without the message is taken too, since scripts written for release 1.1 may hold one. */
function hasCause(letter: DeadEntry, asked: string): boolean {
  const { id, endpoint, field, validator } = causeOf(letter);
  return asked === id || asked === idOf(endpoint, anyIndex(field), validator);
}

/** The key, the payload, the errors in words, and the heading of the cause. */
function shownText({ endpoint, key, payload, errors }: DeadEntry): string {
  const all = JSON.parse(errors) as RecordError[];
  const said = all.map(({ field, message }) => `${field} ${message}`);
  const heading = all[0] ? [`${anyIndex(all[0].field)} ${all[0].message}`, `${endpoint} · ${all[0].validator}`] : [];
  return [key, payload, ...said, ...heading].join('\n').toLowerCase();
}

/** The result must be asked about every letter, oldest first. */
export function isChosen({ cause, search, upTo }: DeadFilter): (letter: DeadEntry) => boolean {
  // The payload is stored as compact JSON, and shown with a blank after each name.
  const spellings = search ? [search, JSON.stringify(search).slice(1, -1), search.replaceAll('": ', '":')] : [];
  const words = spellings.map((text) => text.toLowerCase());
  const isFound = (text: string): boolean => words.some((word) => text.includes(word));
  const listed = new Set<string | null>();
  const isOther = (letter: DeadEntry): boolean => {
    const { id } = causeOf(letter);
    if (listed.size < MAX_CAUSES) listed.add(id);
    return !listed.has(id);
  };
  return (letter) =>
    (upTo === undefined || !isAfter(letter.id, upTo)) &&
    (!search || isFound(shownText(letter))) &&
    (cause === undefined || (cause === 'other' ? isOther(letter) : hasCause(letter, cause)));
}

const OTHER_CAUSES = { id: null, endpoint: '*', field: '*', validator: '*', message: 'other causes' };

export interface DeadPage {
  limit: number;
  /** Of each cause, show only letters older than this id, and leave out so many of the newest. All are counted. */
  before?: string | undefined;
  offset?: number | undefined;
}

/** Groups the dead letters by cause, the most common first. */
export async function listDead(
  store: SourceStore,
  { source, endpoint }: Target,
  filter: DeadFilter & DeadPage,
): Promise<DeadListing> {
  const { limit, before, offset = 0 } = filter;
  const groups = new Map<string | null, Omit<Cause, 'letters'> & { entries: DeadEntry[] }>();
  const isMeant = isChosen(filter);
  let total = 0;
  let newest: string | null = null;
  for await (const entries of store.deadLetters(endpoint?.name)) {
    for (const entry of entries.filter(isMeant)) {
      const own = causeOf(entry);
      const cause = groups.has(own.id) || groups.size < MAX_CAUSES ? own : OTHER_CAUSES;
      const group = groups.get(cause.id) ?? { ...cause, count: 0, entries: [] };
      groups.set(cause.id, group);
      group.count++;
      if (group.field !== cause.field) group.field = anyIndex(cause.field);
      if (group.message !== cause.message)
        group.message = cause.message.replace(/(?<=the key ).*(?= in the endpoint)|\d+/gs, '…');
      if (before === undefined || isAfter(before, entry.id)) group.entries.push(entry);
      if (group.entries.length > limit + offset) group.entries.shift();
      total++;
      newest = entry.id;
    }
  }
  const lettersOf = (entries: DeadEntry[]): DeadLetter[] =>
    entries
      .toReversed()
      .slice(offset)
      .map((entry) => toLetter(entry, source));
  const causes = [...groups.values()].map(({ entries, ...cause }) => ({ ...cause, letters: lettersOf(entries) }));
  return { total, newest, causes: causes.sort((a, b) => b.count - a.count) };
}

export async function purgeDead(store: SourceStore, endpoint: string | undefined, filter: DeadFilter): Promise<number> {
  const isMeant = isChosen(filter);
  let removed = 0;
  for await (const letters of store.deadLetters(endpoint)) {
    const ids = letters.filter(isMeant).map(({ id }) => id);
    if (ids.length > 0) removed += await purgeLetters(store, ids);
  }
  return removed;
}
