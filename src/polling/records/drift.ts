import { isObject, type Json, typeName } from '../../base/support/json.ts';

/** The top-level fields that an endpoint's rows have had, each with its types; `gone` marks one that vanished. */
export type Shape = Record<string, string[]>;

export interface Drift {
  field: string;
  change: 'appeared' | 'vanished' | 'retyped';
  detail: string;
}

const MAX_FIELDS = 200;
const ROWS_SAMPLED = 50;
const ROWS_TO_MISS_A_FIELD = 20;
const GONE = 'gone';

/** Watches a sample of one poll's rows. */
export class ShapeWatch {
  readonly #types = new Map<string, Set<string>>();
  #rows = 0;

  look(rows: Json[]): void {
    const step = Math.ceil(rows.length / ROWS_SAMPLED);
    for (let at = rows.length - 1; at >= 0; at -= step) {
      const row = rows[at];
      if (!isObject(row)) continue;
      this.#rows++;
      for (const name in row) {
        if (!this.#types.has(name) && this.#types.size < MAX_FIELDS) this.#types.set(name, new Set());
        const value = row[name] ?? null;
        if (value !== null) this.#types.get(name)?.add(typeName(value));
      }
    }
  }

  /** The shape to remember, and what is new in it. Each change is therefore found once. */
  compare(known: Shape | undefined): { shape: Shape | undefined; drifts: Drift[] } {
    if (this.#rows === 0) return { shape: known, drifts: [] };
    const shape = new Map(Object.entries(known ?? {}));
    const drifts: Drift[] = [];
    for (const [field, types] of this.#types) {
      const before = shape.get(field);
      if (!before && shape.size >= MAX_FIELDS) continue;
      const had = before?.filter((type) => type !== GONE) ?? [];
      const added = [...types].filter((type) => !had.includes(type));
      if (!before && known) drifts.push({ field, change: 'appeared', detail: 'is new' });
      else if (had.length > 0 && added.length > 0)
        drifts.push({ field, change: 'retyped', detail: `was ${had.join(' or ')}, and is now ${added.join(' or ')}` });
      shape.set(field, [...(before ?? []), ...added]);
    }
    for (const [field, types] of shape) {
      if (this.#types.has(field) || types.includes(GONE) || this.#rows < ROWS_TO_MISS_A_FIELD) continue;
      drifts.push({ field, change: 'vanished', detail: 'is no longer sent' });
      shape.set(field, [...types, GONE]);
    }
    return { shape: Object.fromEntries(shape), drifts };
  }
}
