import { flagIn } from '../config/expression.ts';
import type { Input } from '../formats/input.ts';
import { FormatError } from '../formats/limits.ts';
import { columnName } from '../formats/table.ts';
import { excerpt } from '../support/text.ts';
import { ByCode, type ColumnUse, readTable, type TableHints, type TableRow } from './table-file.ts';

export interface Item {
  readonly pinned: boolean;
  /** By measure, such as `weight`. */
  readonly values: ReadonlyMap<string, number>;
}

export interface Items {
  /** A row that names the SKU's owner goes before one that names none. */
  find(sku: string, owner: string | null): Item | undefined;
  columns: ColumnUse;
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

/** `measures`: what the slots limit. Only those columns are read. */
export async function readItems(input: Input, hints: TableHints, measures: string[]): Promise<Items> {
  const byCode = new ByCode<Item>();
  const isNumeric = (column: string): boolean => measures.includes(column) || measures.includes(columnName(column));
  const columns = await readTable(input, hints, { key: 'sku_id', names: ['owner', 'pinned', ...measures], isNumeric }, (row) => {
    const values = new Map<string, number>();
    for (const column of row.columns.filter(isNumeric)) {
      const value = row.number(column);
      if (value !== undefined) values.set(columnName(column), value);
    }
    const item = { pinned: isPinned(row), values };
    const twin = byCode.add(codeOf(row.text('sku_id'), row.text('owner')), item);
    if (twin && textOf(twin) !== textOf(item))
      throw new FormatError(`line ${row.line} lists ${excerpt(row.text('sku_id'), 40)} again, with other values`);
  });
  return { columns, find: (sku, owner) => byCode.find(codeOf(sku, owner ?? '')) ?? byCode.find(codeOf(sku, '')) };
}
