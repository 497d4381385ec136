import { KeyDefinition, keyHash, valueHash, versionHash } from '../../base/support/fingerprint.ts';
import { isObject, type Json, type JsonObject } from '../../base/support/json.ts';
import { BEFORE_ALL, entriesBefore, isAfter, type RecordEntry } from '../../store/streams.ts';
import type { EndpointReader } from '../poller/endpoint-reader.ts';
import type { Prepared } from '../records/batch.ts';
import { SeenKeys } from '../records/seen-keys.ts';
import type { RowFacts } from './plan.ts';

/** The last version of a key in the stream, where that is no delete. */
export interface HeldRecord {
  entry: RecordEntry;
  record: Json;
  /** The key that it was published under. */
  key: KeyDefinition;
  isFormer: boolean;
  /** Whether the endpoint has a newer entry with the same key under another name. */
  isShadowed: boolean;
  /** Its hashes under that key and under today's. */
  aliases: number[];
}

/** Release 1.2 gave an import a poll id of 16 digits. */
export const isImported = ({ poll }: RecordEntry): boolean => /^import-|^\w{16}$/.test(poll);

const hashOf = (key: KeyDefinition, text: string): number => keyHash(key.fingerprint(text, {}));

/** What the stream holds of one endpoint, under any of its names and keys. */
export class Held {
  /** The oldest entry of the stream, whatever its endpoint. */
  oldestEntry: string | undefined;
  readonly #reader: EndpointReader;
  readonly #names: Set<string>;
  /** Oldest first, each with the last entry that was published under it. */
  readonly #formerKeys: { key: KeyDefinition; upTo: string }[];
  readonly #present = new SeenKeys();
  readonly #versions = new SeenKeys();
  readonly #former = new SeenKeys();
  /** The keys that others have published since the read began. They know better. */
  readonly #touched = new SeenKeys();
  #lastEntry = BEFORE_ALL;
  #followedTo = BEFORE_ALL;

  constructor(reader: EndpointReader) {
    const { endpoint } = reader.destination;
    const { formerNames = [], formerKeys = [], origin = endpoint.name } = reader.checkpoint.current;
    this.#reader = reader;
    // Another endpoint may have taken a former name since.
    this.#names = new Set([endpoint.name, ...formerNames.filter((name) => !reader.destination.isConfigured(name))]);
    this.#formerKeys = formerKeys.map(({ fields, upTo }) => ({ key: new KeyDefinition(origin, fields), upTo }));
  }

  get isComplete(): boolean {
    return this.oldestEntry !== undefined && entriesBefore(this.oldestEntry) === 0;
  }

  /** Takes the snapshot that rows are compared with. */
  async index(visit: (held: HeldRecord) => void, signal: AbortSignal): Promise<void> {
    this.#lastEntry = await this.#reader.destination.store.lastRecordId();
    this.#followedTo = this.#lastEntry;
    for await (const batch of this.#lastVersions(signal)) {
      for (const held of batch) {
        const { entry, record, key, isFormer, isShadowed, aliases } = held;
        const isUpsert = entry.op === 'upsert';
        if (isUpsert) visit(held);
        // The endpoint may have gone back to a name that this record has left.
        if (entry.renamed_to) continue;
        if (isFormer) {
          for (const alias of isUpsert ? aliases : []) this.#former.meet(alias);
          continue;
        }
        const fingerprint = key.fingerprint(entry.key, isUpsert && isObject(record) ? record : {});
        this.#present.meet(keyHash(fingerprint));
        if (!isShadowed)
          this.#versions.meet(versionHash(isUpsert ? fingerprint : { ...fingerprint, content0: 0, content1: 0 }, 0));
      }
    }
  }

  /** Reads what has been published since the snapshot, other than by this poll. */
  async follow(ownPoll: string): Promise<void> {
    const { store, pipeline } = this.#reader.destination;
    for (let more = true; more; ) {
      const entries = await store.recordsAfter(this.#followedTo, 2000);
      for (const { id, endpoint, key, poll } of entries) {
        if (poll !== ownPoll && this.#names.has(endpoint)) this.#touched.meet(hashOf(pipeline.key, key));
        this.#followedTo = id;
      }
      more = entries.length === 2000;
    }
  }

  isTouched({ fingerprint }: Prepared): boolean {
    return this.#touched.has(keyHash(fingerprint));
  }

  /** A record's hashes under every key that the endpoint has had. */
  aliasesOf(record: Json): number[] {
    const keys = [this.#reader.destination.pipeline.key, ...this.#formerKeys.map(({ key }) => key)];
    return keys.flatMap((key) => {
      const text = key.textOf(record);
      return text === '' ? [] : hashOf(key, text);
    });
  }

  of({ fingerprint, text, note }: Prepared): RowFacts['held'] {
    const hash = keyHash(fingerprint);
    if (this.#versions.has(versionHash(fingerprint, 0))) return 'this_version';
    if (this.#present.has(hash)) return 'another_version';
    const recordOf = (): Json => ({
      ...(JSON.parse(note?.last ?? '{}') as JsonObject),
      ...(JSON.parse(text) as JsonObject),
    });
    const aliases = this.#formerKeys.length > 0 ? this.aliasesOf(recordOf()) : [];
    return [hash, ...aliases].some((alias) => this.#former.has(alias)) ? 'formerly' : 'nothing';
  }

  hasPresentEntry({ aliases, isShadowed }: HeldRecord): boolean {
    return isShadowed || aliases.some((alias) => this.#present.has(alias) || this.#touched.has(alias));
  }

  /** The records of the snapshot whose key has had no entry since, under the same name. */
  async *records(signal: AbortSignal): AsyncGenerator<HeldRecord[]> {
    for await (const batch of this.#lastVersions(signal))
      yield batch.filter(({ entry }) => entry.op === 'upsert' && !isAfter(entry.id, this.#lastEntry));
  }

  /** Reads the stream from its newest entry back, so that the first entry of a key is its last version. */
  async *#lastVersions(signal: AbortSignal): AsyncGenerator<HeldRecord[]> {
    const { endpoint, store, pipeline } = this.#reader.destination;
    const seenUnderName = new SeenKeys();
    const seen = new SeenKeys();
    for await (const entries of store.recordsNewestFirst()) {
      signal.throwIfAborted();
      this.oldestEntry = entries.at(-1)?.id;
      yield entries.flatMap((entry) => {
        if (!this.#names.has(entry.endpoint) || seenUnderName.meet(valueHash([entry.endpoint, entry.key])) !== 'first')
          return [];
        const record = JSON.parse(entry.data) as Json;
        const formerKey = this.#formerKeys.find(({ upTo }) => !isAfter(entry.id, upTo))?.key;
        const key = formerKey ?? pipeline.key;
        const isFormer = formerKey !== undefined || entry.endpoint !== endpoint.name;
        const isShadowed = !entry.renamed_to && this.#names.size > 1 && seen.meet(valueHash(entry.key)) !== 'first';
        const presentKey = formerKey ? pipeline.key.textOf(record) : '';
        const aliases = [hashOf(key, entry.key), ...(presentKey === '' ? [] : [hashOf(pipeline.key, presentKey)])];
        return { entry, record, key, isFormer, isShadowed, aliases };
      });
    }
  }
}
