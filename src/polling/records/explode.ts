import type { Expression } from '../../base/config/expression.ts';
import { isObject, type Json, type JsonObject } from '../../base/support/json.ts';
import { offerInRow } from './page-offer.ts';

/**
 * One record for each item of the lists, level by level. `kept` names the fields that expressions read.
 * `offers` gets the path of each sign that one of the lists has a further page.
 */
export function explode(row: Json, levels: Expression[], kept: ReadonlySet<string>, offers?: string[]): Json[] {
  const [level, ...deeper] = levels;
  if (!level || !isObject(row)) return [row];
  const items = itemsIn(level.read(row));
  const offer = offers && offerInRow(row, level, items.length);
  if (offer) offers.push(offer);
  // Each item would otherwise carry all its siblings into a dead letter.
  const [list = ''] = level.names;
  const parent: JsonObject =
    kept.has(list) || level.path?.length !== 1
      ? row
      : Object.fromEntries(Object.entries(row).filter(([name]) => name !== list));
  return items.flatMap((item) =>
    explode({ ...(isObject(item) ? item : { value: item }), _parent: parent }, deeper, kept, offers),
  );
}

/** XML and some JSON give a list of one as the item itself. */
function itemsIn(found: Json): Json[] {
  if (Array.isArray(found)) return found;
  return found === null || found === '' ? [] : [found];
}

export interface RowItems {
  row: Json;
  /** Undefined where an expression of `explode` fails. */
  items: Json[] | undefined;
  offers: string[];
}

/** Explodes each page once, though the spelling judge, the lookups and the mapping all read its items. */
export class Exploder {
  readonly #levels: Expression[];
  readonly #kept: ReadonlySet<string>;
  readonly #pages = new WeakMap<Json[], RowItems[]>();

  constructor(levels: Expression[], kept: ReadonlySet<string>) {
    this.#levels = levels;
    this.#kept = kept;
  }

  rowsOf(page: Json[]): RowItems[] {
    const rows = this.#pages.get(page) ?? page.map((row) => this.#explode(row));
    this.#pages.set(page, rows);
    return rows;
  }

  itemsOf(page: Json[]): Json[] {
    return this.#levels.length === 0 ? page : this.rowsOf(page).flatMap(({ items = [] }) => items);
  }

  /** For a page whose rows were changed in place. */
  forget(page: Json[]): void {
    this.#pages.delete(page);
  }

  #explode(row: Json): RowItems {
    const offers: string[] = [];
    try {
      return { row, items: explode(row, this.#levels, this.#kept, offers), offers };
    } catch {
      return { row, items: undefined, offers };
    }
  }
}
