import type { Expression } from '../../base/config/expression.ts';
import { isObject, type Json, type JsonObject } from '../../base/support/json.ts';
import { offerInRow } from './page-offer.ts';

interface Gaps {
  /** The path of each sign that a list has a further page. */
  offers: string[];
  /** In JSON a missing list is unknown, not empty. */
  lacksList: boolean;
}

/**
 * One record for each item of the lists, level by level. `kept` names the fields that expressions read.
 * `gaps` gets the signs that the row does not list all its items.
 */
export function explode(row: Json, levels: Expression[], kept: ReadonlySet<string>, gaps?: Gaps): Json[] {
  const [level, ...deeper] = levels;
  if (!level || !isObject(row)) return [row];
  const found = level.read(row);
  const items = itemsIn(found);
  if (gaps && found === null) gaps.lacksList = true;
  const offer = gaps && offerInRow(row, level, items.length);
  if (offer) gaps.offers.push(offer);
  // Each item would otherwise carry all its siblings into a dead letter.
  const [list = ''] = level.names;
  const parent: JsonObject =
    kept.has(list) || level.path?.length !== 1
      ? row
      : Object.fromEntries(Object.entries(row).filter(([name]) => name !== list));
  return items.flatMap((item) =>
    explode({ ...(isObject(item) ? item : { value: item }), _parent: parent }, deeper, kept, gaps),
  );
}

/** XML and some JSON give a list of one as the item itself. */
function itemsIn(found: Json): Json[] {
  if (Array.isArray(found)) return found;
  return found === null || found === '' ? [] : [found];
}

export interface RowItems extends Gaps {
  row: Json;
  /** Undefined where an expression of `explode` fails. */
  items: Json[] | undefined;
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
    const gaps: Gaps = { offers: [], lacksList: false };
    try {
      return { row, items: explode(row, this.#levels, this.#kept, gaps), ...gaps };
    } catch {
      return { row, items: undefined, ...gaps };
    }
  }
}
