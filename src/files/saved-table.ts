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

/** A stray quote that a later one closes makes valid CSV, in which one cell has swallowed the rows between. */
function warnOfSwallowedRows(lines: Line[], separator: string, table: Table): void {
  const holdsRows = (cell: Cell): boolean =>
    String(cell)
      .split(/[\r\n]+/)
      .slice(1, -1)
      .some((text) => text.split(separator).length === table.names.length);
  const line = lines.find(
    ({ number, cells }, at) => (lines[at + 1]?.number ?? Infinity) > number + 2 && cells.some(holdsRows),
  );
  if (line)
    table.warnOnce(
      'rows',
      `line ${line.number} has a quoted cell whose lines look like rows. It is read as one cell; if they are rows, remove the stray quote`,
    );
}

export async function* csvRows(
  chunks: AsyncIterable<string>,
  layout: CsvLayout,
  table: Table,
): AsyncGenerator<NumberedRow[]> {
  const reader = readerFor(layout, table);
  const rowsOf = (lines: Line[]): NumberedRow[] => {
    warnOfSwallowedRows(lines, layout.separator, table);
    return table.rowsOf(lines);
  };
  for await (const chunk of chunks) yield rowsOf(reader.push(chunk, false));
  yield rowsOf(reader.push('', true));
  table.end();
}
