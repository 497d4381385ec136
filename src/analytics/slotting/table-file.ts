// What the slots file and the items file have in common: a table whose headings and numbers are spelled in any way.

import { AMBIGUOUS_NUMBER, ConversionError, convert } from '../../base/decode/convert.ts';
import { FormatError } from '../../base/decode/limits.ts';
import type { DecimalMark } from '../../base/decode/number.ts';
import type { Spelling } from '../../base/decode/spelling.ts';
import { asText, isObject, type Json, type JsonObject, ownProperty } from '../../base/support/json.ts';
import { excerpt, foldedCode } from '../../base/support/text.ts';
import { Zone } from '../../base/time/zone.ts';
import type { FileHints } from '../../files/file.ts';
import type { Input } from '../../files/input.ts';
import { openSpelledFile, type SpellingHints } from '../../files/spelled-file.ts';

const MAX_ROWS = 1_000_000;

export type TableHints = Omit<FileHints, 'wanted'> & { decimal?: DecimalMark | undefined };

export interface ColumnUse {
  used: string[];
  ignored: string[];
}

export interface TableLayout {
  /** The column that each row must have. */
  key: string;
  /** The other columns with fixed names. */
  names: string[];
  isNumeric(column: string): boolean;
}

export class TableRow {
  readonly line: number;
  readonly columns: string[];
  readonly #cells: JsonObject;
  readonly #spelling: Spelling;

  constructor(cells: JsonObject, line: number, spelling: Spelling) {
    this.#cells = cells;
    this.line = line;
    this.columns = Object.keys(cells);
    this.#spelling = spelling;
  }

  value(column: string): Json {
    return ownProperty(this.#cells, column) ?? null;
  }

  text(column: string): string {
    return asText(this.value(column) ?? '').trim();
  }

  /** Undefined for an empty cell. Throws on anything but a number, which must be from 0 up unless `mayBeNegative`. */
  number(column: string, mayBeNegative = false): number | undefined {
    if (this.text(column) === '') return undefined;
    const number = convert(this.value(column), { name: column, type: 'number' }, Zone.UTC, this.#spelling);
    if (typeof number === 'number' && (number >= 0 || mayBeNegative)) return number;
    const fault = number instanceof ConversionError ? number.message : 'is not a number from 0 up';
    const fix = number === AMBIGUOUS_NUMBER ? ', with --decimal' : '';
    throw new FormatError(`the ${column} "${excerpt(this.text(column), 40)}" on line ${this.line} ${fault}${fix}`);
  }
}

/** Hands each row to `take`, and says which columns were read. */
export async function readTable(
  input: Input,
  hints: TableHints,
  layout: TableLayout,
  take: (row: TableRow) => void,
): Promise<ColumnUse> {
  const { key, names, isNumeric } = layout;
  const wanted = [key, ...names];
  const show: SpellingHints['show'] = (rows, { decimal }, detector) => {
    for (const row of decimal ? [] : rows.filter(isObject))
      for (const [column, cell] of Object.entries(row))
        if (typeof cell === 'string' && isNumeric(column)) detector.look(column, 'number', cell);
  };
  const { columns, batches } = await openSpelledFile(input, { ...hints, wanted, show });
  if (columns && !columns.includes(key))
    throw new FormatError(`it has no column ${key}. Its header is: ${excerpt(columns.join(', '), 200)}`);
  const seen = new Set(columns);
  let count = 0;
  for await (const { rows, spelling } of batches) {
    for (const each of rows) {
      if ('problem' in each) throw new FormatError(`line ${each.number} ${each.problem}`);
      const row = new TableRow(isObject(each.value) ? each.value : {}, each.number, spelling);
      if (row.text(key) === '') throw new FormatError(`line ${row.line} has no ${key}`);
      if (!columns) for (const column of row.columns) seen.add(column);
      take(row);
    }
    count += rows.length;
    if (count > MAX_ROWS) throw new FormatError(`it has more than ${MAX_ROWS.toLocaleString('en-US')} rows`);
  }
  const isUsed = (column: string): boolean => wanted.includes(column) || isNumeric(column);
  const isUnnamed = (column: string): boolean => /^column_\d+$/.test(column);
  return {
    used: [...seen].filter(isUsed),
    ignored: [...seen].filter((column) => !isUsed(column) && !isUnnamed(column)),
  };
}

/**
 * Finds a file's rows by their codes as the picks spell them: exactly, or else whatever their blanks and letter case.
 */
export class ByCode<T> {
  readonly exact = new Map<string, T>();
  /** Null where two codes are alike. */
  readonly #folded = new Map<string, T | null>();

  /** Returns what already has this code, if anything does. */
  add(code: string, value: T): T | undefined {
    const known = this.exact.get(code);
    if (known) return known;
    const folded = foldedCode(code);
    this.exact.set(code, value);
    this.#folded.set(folded, this.#folded.has(folded) ? null : value);
    return undefined;
  }

  find(code: string): T | undefined {
    return this.exact.get(code) ?? this.#folded.get(foldedCode(code)) ?? undefined;
  }
}
