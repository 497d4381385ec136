import type { Endpoint } from '../../base/config/settings.ts';
import { hexOf, KeyDefinition } from '../../base/support/fingerprint.ts';
import { fieldOf, type Json } from '../../base/support/json.ts';
import type { ExplodedRow, Prepared } from './batch.ts';

/** What one endpoint's deletes carry. */
export class Deletions {
  readonly #key: KeyDefinition;
  readonly #within: KeyDefinition;
  readonly #lastFields: string[];

  /** `formerFields`: of the keys that the endpoint had before. */
  constructor({ partitionFields, deletesWithin = [] }: Endpoint, key: KeyDefinition, formerFields: string[]) {
    this.#key = key;
    this.#within = new KeyDefinition('', deletesWithin);
    this.#lastFields = [...new Set([...partitionFields, ...formerFields])].filter(
      (field) => !key.fields.includes(field),
    );
  }

  lastOf(record: Json): string | undefined {
    if (this.#lastFields.length === 0) return undefined;
    return JSON.stringify(Object.fromEntries(this.#lastFields.map((field) => [field, fieldOf(record, field)])));
  }

  /** Turns a record's version into its delete. */
  of(prepared: Omit<Prepared, 'kind' | 'text' | 'note'>, record: Json): Prepared {
    const fingerprint = { ...prepared.fingerprint, content0: 0, content1: 0 };
    return {
      ...prepared,
      kind: 'delete',
      text: this.#key.dataOf(record),
      fingerprint,
      note: { last: this.lastOf(record) },
    };
  }

  /**
   * Notes the records of one row. `rowAlone` is a record mapped from the row alone, which names a row that has no
   * items. `complete`: the row lists all its items.
   */
  addRow(rows: Map<string, ExplodedRow>, records: Json[], rowAlone: Json, version: number, complete: boolean): void {
    const name = [...records, rowAlone].map((record) => this.#within.textOf(record)).find(Boolean);
    if (!name) return;
    const earlier = rows.get(name);
    // Rows with one name and one version are merged. Of different versions, the newest counts.
    if (earlier && earlier.version > version) return;
    const row = earlier?.version === version ? earlier : { name, version, members: {}, complete: true };
    row.complete &&= complete;
    for (const record of records) {
      const key = this.#key.textOf(record);
      if (key === '') row.complete = false;
      else
        row.members[hexOf(this.#key.fingerprint(key, {})).slice(0, 24)] = [
          key,
          this.#key.dataOf(record),
          this.lastOf(record) ?? '',
        ];
    }
    rows.set(name, row);
  }
}
