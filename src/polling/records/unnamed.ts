import { KeyDefinition } from '../../base/support/fingerprint.ts';
import type { Json, JsonObject } from '../../base/support/json.ts';

/**
 * The one test of whether a record's absence from a complete list is evidence that it has gone.
 * It is not where a listed row may be that record: one that waits for a lookup, or whose lines were left out.
 */
export class Unnamed {
  /** By the names of the known fields, the values that those have had. */
  readonly #known = new Map<string, { key: KeyDefinition; values: Set<string> }>();

  add(rows: JsonObject[]): void {
    for (const row of rows) {
      const names = Object.keys(row);
      const group = this.#known.get(names.join('\n')) ?? { key: new KeyDefinition('', names), values: new Set() };
      this.#known.set(names.join('\n'), group);
      group.values.add(group.key.textOf(row));
    }
  }

  mayBe(record: Json): boolean {
    return [...this.#known.values()].some(
      ({ key, values }) => key.missingFrom(record).length > 0 || values.has(key.textOf(record)),
    );
  }
}
