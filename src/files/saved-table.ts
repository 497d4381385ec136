import { type CsvLayout, readerFor } from '../base/decode/csv.ts';
import { asNote, type Line, type NumberedRow, Table, type Warn } from '../base/decode/table.ts';
import { type Cell, isLabelledTotal } from '../base/decode/totals.ts';

/** People's exports end in totals that need not add up, and a spreadsheet pads a footer with empty cells. */
function footerOf(filled: string[], width: number): string | undefined {
  if (filled.length === width && width !== 2) return undefined;
  return isLabelledTotal(filled) ? 'a total' : width > 2 ? asNote(filled) : undefined;
}

export const savedTable = (header: Line | undefined, wanted: string[], warn: Warn): Table =>
  new Table(header, wanted, warn, footerOf);

/** The rows that a line would be if its quotes were stray ones, where those fit the table and are alike. */
function rowsWithin({ number, cells }: Line, separator: string, width: number): Line[] | undefined {
  const isMultiline = (cell: Cell): boolean => /[\r\n]/.test(String(cell));
  if (!cells.some(isMultiline)) return undefined;
  const text = cells.map((cell) => (isMultiline(cell) ? `"${cell}"` : cell)).join(separator);
  const rows = text.split(/\r\n?|\n/).map((line, at) => ({ number: number + at, cells: line.split(separator) }));
  const shapes = new Set(rows.map((row) => row.cells.map((cell) => /^\s*\d/.test(cell)).join()));
  return shapes.size === 1 && rows[0]?.cells.length === width ? rows : undefined;
}

/** A stray quote that a later one closes makes valid CSV. Tab-separated text, though, seldom quotes anything. */
function withStrayQuotesJudged(line: Line, separator: string, table: Table): Line | Line[] {
  const rows = rowsWithin(line, separator, table.names.length);
  const reading =
    separator === '\t' ? 'They are read as rows' : 'It is read as one cell; if they are rows, remove the stray quote';
  if (rows) table.warnOnce('rows', `line ${line.number} has a quoted cell whose lines look like rows. ${reading}`);
  return rows && separator === '\t' ? rows : line;
}

export async function* csvRows(
  chunks: AsyncIterable<string>,
  layout: CsvLayout,
  table: Table,
): AsyncGenerator<NumberedRow[]> {
  const reader = readerFor(layout, table);
  const rowsOf = (lines: Line[]): NumberedRow[] => {
    const mayHideRows = (at: number): boolean => lines[at + 1]?.number !== (lines[at]?.number ?? 0) + 1;
    return table.rowsOf(
      lines.flatMap((line, at) => (mayHideRows(at) ? withStrayQuotesJudged(line, layout.separator, table) : line)),
    );
  };
  for await (const chunk of chunks) yield rowsOf(reader.push(chunk, false));
  yield rowsOf(reader.push('', true));
  table.end();
}
