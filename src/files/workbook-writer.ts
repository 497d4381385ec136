import writeExcelFile, { type Cell } from 'write-excel-file/node';
import { UsageError } from '../base/support/errors.ts';
import { clamp } from '../base/support/numbers.ts';
import type { Row } from '../base/support/table.ts';
import { printable } from '../base/support/text.ts';

/** What a sheet holds, less its header; and what a cell does. */
const MAX_ROWS = 1_048_575;
const MAX_TEXT = 32_767;
const TEXT_FORMAT = '@';

export interface Sheet {
  name: string;
  columns: string[];
  rows: Row[];
}

/** A text cell is never run as a formula or read as a date, and its format keeps it so when it is edited. */
function cellOf(value: Row[string] | undefined): Cell {
  if (typeof value !== 'string') return value ?? null;
  return { value: printable(value).slice(0, MAX_TEXT), type: String, format: TEXT_FORMAT };
}

function widthOf(column: string, rows: Row[]): number {
  const longest = rows
    .slice(0, 1000)
    .reduce((most, row) => Math.max(most, String(row[column] ?? '').length), column.length);
  return clamp(longest + 2, 10, 120);
}

export function writeWorkbook(sheets: Sheet[]): Promise<Buffer> {
  if (sheets.some(({ rows }) => rows.length > MAX_ROWS))
    throw new UsageError(`A sheet holds at most ${MAX_ROWS.toLocaleString('en-US')} rows. Ask for CSV.`);
  return writeExcelFile(
    sheets.map(({ name, columns, rows }) => ({
      sheet: name,
      data: [
        columns.map((value): Cell => ({ value, fontWeight: 'bold' })),
        ...rows.map((row) => columns.map((column) => cellOf(row[column]))),
      ],
      columns: columns.map((column) => ({ width: widthOf(column, rows) })),
      stickyRowsCount: 1,
      orientation: 'landscape' as const,
    })),
  ).toBuffer();
}
