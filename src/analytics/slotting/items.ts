import { flagIn } from '../../base/config/expression.ts';
import { FormatError } from '../../base/decode/limits.ts';
import { columnName } from '../../base/decode/table.ts';
import { excerpt } from '../../base/support/text.ts';
import type { Input } from '../../files/input.ts';
import { ByCode, type ColumnUse, readTable, type TableHints, type TableRow } from './table-file.ts';

export interface Item {
  readonly pinned: boolean;
  /** By measure, such as `weight`. */
  readonly values: ReadonlyMap<string, number>;
}

export interface Items {
  /**
   * A row that names the SKU's owner goes before one that names none.
   * Where the picks name no owner, all of a code's rows apply.
   */
  find(sku: string, owner: string | null): Item | undefined;
  /** The codes of the pinned rows that none of these SKUs has. */
  pinsMissing(skus: { name: string; owner: string | null }[]): string[];
  columns: ColumnUse;
  /** One of its codes. */
  example: string;
}

const codeOf = (sku: string, owner: string): string => `${sku}\0${owner}`;
const textOf = ({ pinned, values }: Item): string => JSON.stringify([pinned, [...values]]);

/** A word that is neither yes nor no, such as "nein", must not be guessed at. */
function isPinned(row: TableRow): boolean {
  const text = row.text('pinned');
  if (!flagIn(text)) return false;
  if (/^(-?1|true|t|yes|y|x|pinned)$/i.test(text)) return true;
  throw new FormatError(`line ${row.line} has "${excerpt(text, 40)}" under pinned; write yes, no, or nothing`);
}

function strictestOf(items: Item[]): Item | undefined {
  if (items.length < 2) return items[0];
  const isKnownOfAll = ([measure]: [string, number]): boolean => items.every(({ values }) => values.has(measure));
  const lowestFirst = items.flatMap(({ values }) => [...values].filter(isKnownOfAll)).sort((a, b) => a[1] - b[1]);
  return { pinned: items.some(({ pinned }) => pinned), values: new Map(lowestFirst) };
}

/** A column pairs with a limit of the same name. Either may leave the unit out, but two units must agree. */
function measureOf(column: string, measures: string[]): string | undefined {
  const bare = (name: string): string => columnName(name.replace(/[([].*/, ''));
  return (
    measures.find((measure) => columnName(measure) === columnName(column)) ??
    measures.find((measure) => bare(measure) === columnName(column) || measure === bare(column))
  );
}

/** `measures`: what the slots limit. Only those columns are read. */
export async function readItems(input: Input, hints: TableHints, measures: string[]): Promise<Items> {
  const byCode = new ByCode<Item>();
  const ofAllOwners = new ByCode<Item[]>();
  const pins = new Map<Item, string>();
  const known = new Map<string, string | undefined>();
  const measureIn = (column: string): string | undefined =>
    (known.has(column) ? known : known.set(column, measureOf(column, measures))).get(column);
  const isNumeric = (column: string): boolean => measureIn(column) !== undefined;
  const columns = await readTable(
    input,
    hints,
    { key: 'sku_id', names: ['owner', 'pinned', ...measures], isNumeric },
    (row) => {
      const values = new Map<string, number>();
      for (const column of row.columns.filter(isNumeric)) {
        const value = row.number(column);
        const measure = measureIn(column) ?? '';
        if (value === undefined) continue;
        if ((values.get(measure) ?? value) !== value)
          throw new FormatError(`line ${row.line} has two values for ${measure}; keep one column`);
        values.set(measure, value);
      }
      const item = { pinned: isPinned(row), values };
      const twin = byCode.add(codeOf(row.text('sku_id'), row.text('owner')), item);
      if (twin && textOf(twin) !== textOf(item))
        throw new FormatError(`line ${row.line} lists ${excerpt(row.text('sku_id'), 40)} again, with other values`);
      if (twin) return;
      ofAllOwners.add(row.text('sku_id'), [item])?.push(item);
      if (item.pinned) pins.set(item, row.text('sku_id'));
    },
  );
  if (byCode.exact.size === 0) throw new FormatError('it lists no SKU');
  if (!columns.used.some((column) => column === 'pinned' || isNumeric(column)))
    hints.warn(`there is no column ${['pinned', ...measures].join(' or ')}, so it has no effect`);
  const rowsOf = (sku: string, owner: string | null): Item[] =>
    owner === null
      ? (ofAllOwners.find(sku) ?? [])
      : [byCode.find(codeOf(sku, owner)) ?? byCode.find(codeOf(sku, '')) ?? []].flat();
  return {
    columns,
    example: [...ofAllOwners.exact.keys()][0] ?? '',
    find: (sku, owner) => strictestOf(rowsOf(sku, owner)),
    pinsMissing(skus) {
      const matched = new Set(skus.flatMap(({ name, owner }) => rowsOf(name, owner)));
      return [...pins].flatMap(([item, code]) => (matched.has(item) ? [] : code));
    },
  };
}
