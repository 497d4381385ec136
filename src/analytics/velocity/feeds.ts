import type { Endpoint, Source } from '../../base/config/settings.ts';
import { KeyDefinition } from '../../base/support/fingerprint.ts';
import type { Json, JsonObject } from '../../base/support/json.ts';
import { type Identity, originOf, presentNames, storedNames } from '../../store/identity.ts';
import { isAfter } from '../../store/streams.ts';
import type { CountedEntry } from './velocity-store.ts';

/** An endpoint whose records velocity counts, through its renamings and changes of key. */
export class Feed {
  /** Undefined where it feeds velocity no longer, so that a recount takes its picks back. */
  readonly kind: Endpoint['velocity'];
  /** For stock: each record is a new reading of its slot, and not one more part of it. */
  readonly isLog: boolean;
  readonly #origin: string;
  /** Oldest first. The last is today's, and has no end. */
  readonly #keys: { key: KeyDefinition; upTo?: string }[];

  constructor(endpoint: Endpoint, origin: string, { key, formerKeys = [] }: Identity) {
    this.kind = endpoint.velocity;
    const hasKeyForEachReading = endpoint.key.includes('timestamp') || endpoint.key.includes('last_updated_ts');
    this.isLog =
      hasKeyForEachReading || (endpoint.schema.properties.has('update_type') && !endpoint.key.includes('lot'));
    this.#origin = origin;
    this.#keys = [...formerKeys, { fields: key }].map(({ fields, ...end }) => ({
      key: new KeyDefinition('', fields),
      ...end,
    }));
  }

  /** The entry's name in the ledger, and then the names that the same record had under earlier keys. */
  namesOf({ id, key, op, last }: CountedEntry, record: Json): string[] {
    if (this.#keys.length === 1) return [`${this.#origin}\n${key}`];
    const keysThen = this.#keys.slice(0, 1 + this.#keys.findIndex(({ upTo }) => !upTo || !isAfter(id, upTo)));
    // A delete holds just the fields of its key, which may be a former one.
    const isOwnKey = (each: { key: KeyDefinition }): boolean => each.key.dataOf(record) === JSON.stringify(record);
    const keys = op === 'delete' ? keysThen.slice(0, 1 + keysThen.findLastIndex(isOwnKey) || undefined) : keysThen;
    const fields =
      op === 'delete' ? { ...(JSON.parse(last ?? '{}') as JsonObject), ...(record as JsonObject) } : record;
    // An upsert may have had its key's fields stripped.
    const texts = keys.map((each, at) => (at === keys.length - 1 ? key : each.key.textOf(fields)));
    return texts
      .flatMap((text, at) => (text === '' ? [] : `${this.#origin}${at === 0 ? '' : `/${at}`}\n${text}`))
      .reverse();
  }
}

/** By each name that their entries may have in the stream. */
export function feedsOf(source: Source, stored: Map<string, Identity>, counted: Set<string>): Map<string, Feed> {
  const feeds = new Map<string, Feed>();
  const names = storedNames(source.endpoints, stored);
  for (const endpoint of source.endpoints) {
    const storedName = names.get(endpoint.name) ?? endpoint.name;
    if (!endpoint.velocity && !counted.has(storedName)) continue;
    const feed = new Feed(
      endpoint,
      originOf(endpoint.name, names.get(endpoint.name), stored),
      stored.get(storedName) ?? endpoint,
    );
    feeds.set(endpoint.name, feed).set(storedName, feed);
  }
  for (const [former, name] of presentNames(stored)) {
    const feed = feeds.get(name);
    if (feed && !feeds.has(former)) feeds.set(former, feed);
  }
  return feeds;
}
