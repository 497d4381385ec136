import type { Endpoint } from '../../base/config/settings.ts';
import { hexOf, KeyDefinition, payloadMark } from '../../base/support/fingerprint.ts';
import { fieldOf, type Json, type JsonObject } from '../../base/support/json.ts';
import type { ExplodedRow, Prepared } from './batch.ts';
import { isUnknownKey } from './lookups.ts';
import type { RecordError } from './record-error.ts';

/** Who a mapped row is. */
export interface RowIdentity {
  /** Empty where a part of the key is missing. */
  key: string;
  /** What its id is made from. A row with no key gets a stand-in, by which its dead letter is found again. */
  name: string;
}

/** The one place that says who a row is, for polls, deletes, dead letters and plans. */
export class Identifier {
  readonly key: KeyDefinition;
  readonly #within: KeyDefinition;
  readonly #lastFields: string[];
  readonly #formerKey: KeyDefinition | undefined;
  /** The fields that today's key shares with the former one. */
  readonly #keptKey: KeyDefinition | undefined;

  /** `formerKeys`: those that the endpoint had before, oldest first. */
  constructor({ partitionFields, deletesWithin = [] }: Endpoint, key: KeyDefinition, formerKeys: KeyDefinition[]) {
    const kept = key.fields.filter((field) => formerKeys.at(-1)?.fields.includes(field));
    this.#formerKey = formerKeys.at(-1);
    this.#keptKey = kept.length > 0 ? new KeyDefinition('', kept) : undefined;
    this.key = key;
    this.#within = new KeyDefinition('', deletesWithin);
    this.#lastFields = [...new Set([...partitionFields, ...formerKeys.flatMap(({ fields }) => fields)])];
  }

  identify(raw: Json, record: Json, errors: RecordError[]): RowIdentity {
    const key = this.key.textOf(record);
    if (key !== '') return { key, name: key };
    const awaited = errors.filter(isUnknownKey).map(({ message }) => message);
    const known = this.knownFields(record);
    const waits = awaited.length > 0 && Object.keys(known).length > 0;
    return { key, name: `\n${payloadMark(waits ? [known, awaited] : raw)}` };
  }

  /** Those fields of the key, and of `deletes.within`, that a record has. */
  knownFields(record: Json): JsonObject {
    const fields = [...this.key.fields, ...this.#within.fields].map(
      (name) => [name, fieldOf(record, name) ?? ''] as const,
    );
    return Object.fromEntries(fields.filter(([, value]) => value !== ''));
  }

  /** An invalid row's last valid version may stand under the former key. These fields would name it there. */
  formerFields(record: Json): JsonObject[] {
    return this.#keptKey ? [JSON.parse(this.#keptKey.dataOf(record)) as JsonObject] : [];
  }

  /** See Note. */
  lastOf(record: Json, key = this.key): string | undefined {
    if (this.#lastFields.length === 0) return undefined;
    const fields = this.#lastFields.filter((field) => !key.fields.includes(field));
    return fields.length === 0 ? undefined : new KeyDefinition('', fields).dataOf(record);
  }

  /** Turns a record's version into its delete. `key`: the one that it was published under. */
  deletion(prepared: Omit<Prepared, 'kind' | 'text' | 'note'>, record: Json, key = this.key): Prepared {
    const fingerprint = { ...prepared.fingerprint, content0: 0, content1: 0 };
    return {
      ...prepared,
      kind: 'delete',
      text: key.dataOf(record),
      fingerprint,
      note: { last: this.lastOf(record, key) },
    };
  }

  /**
   * Notes the items of one row, for `deletes.within`.
   * `rowAlone` is a record mapped from the row alone, which names a row that has no items.
   */
  addRow(
    rows: Map<string, ExplodedRow>,
    items: (RowIdentity & { record: Json })[],
    rowAlone: Json,
    { version, listsAllItems }: Pick<ExplodedRow, 'version' | 'listsAllItems'>,
    invalidKeys = new Set<string>(),
  ): void {
    const name = [...items.map(({ record }) => record), rowAlone]
      .map((record) => this.#within.textOf(record))
      .find(Boolean);
    if (!name) return;
    const earlier = rows.get(name);
    // Rows with one name and one version are merged. Of different versions, the newest counts.
    if (earlier && earlier.version > version) return;
    const row =
      earlier?.version === version ? earlier : { name, version, members: {}, listsAllItems, namesAllItems: true };
    row.listsAllItems &&= listsAllItems;
    const addMember = (definition: KeyDefinition, { key, name }: RowIdentity, record: Json): void => {
      const id = hexOf(definition.fingerprint(name, {})).slice(0, 24);
      row.members[id] = [key, definition.dataOf(record), this.lastOf(record, definition) ?? ''];
    };
    for (const { record, ...identity } of items) {
      row.namesAllItems &&= identity.key !== '';
      addMember(this.key, identity, record);
      const former = invalidKeys.has(identity.key) && this.#formerKey?.textOf(record);
      if (former && this.#formerKey) addMember(this.#formerKey, { key: former, name: former }, record);
    }
    rows.set(name, row);
  }
}
