import type { JsonObject } from '../support/json.ts';
import { ignore } from '../support/waiting.ts';
import { CsvSplitter } from './csv-lines.ts';
import type { FileRow } from './json-stream.ts';
import { FormatError } from './limits.ts';
import { findHeader, LINES_SEARCHED, type Line, Table, type Warn } from './table.ts';

const SEPARATORS = [',', ';', '\t', '|'];
const SAMPLE_LENGTH = 256 * 1024;

/** How one CSV text is laid out. */
export interface CsvLayout {
  separator: string;
  table: Table;
  /** Countries with a decimal comma separate their columns by something else. */
  pointInDoubt: boolean;
}

function candidate(
  sample: string,
  separator: string,
  wanted: string[],
): { separator: string; header: Line | undefined; score: number } {
  const lines: Line[] = [];
  try {
    new CsvSplitter(separator).push(sample, true, lines, LINES_SEARCHED);
  } catch (error) {
    // The sample may end inside a quote. A real fault is met again when the rows are read.
    if (!(error instanceof FormatError) || (lines.length === 0 && /limit/.test(error.message))) throw error;
  }
  const { at, matches } = findHeader(lines, wanted);
  const width = lines[at]?.cells.length ?? 0;
  const regular = lines.filter(({ cells }) => cells.length === width).length;
  return { separator, header: lines[at], score: matches * 1e9 + (width > 1 ? regular * 1e5 + width : 0) };
}

/** Finds the separator and the header. A column named like a `wanted` one, in any case or spacing, gets that name. */
export function sniffCsv(text: string, wanted: string[], warn: Warn): CsvLayout {
  const sample = text.slice(0, SAMPLE_LENGTH);
  const stated = /^"?sep=(.)"?\s*[\r\n]/i.exec(sample)?.[1];
  const candidates = (stated ? [stated] : SEPARATORS).map((separator) => candidate(sample, separator, wanted));
  const { separator, header } = candidates.reduce((best, next) => (next.score > best.score ? next : best));
  return { separator, table: new Table(header, wanted, warn), pointInDoubt: separator !== ',' };
}

/** A whole answer. A row that does not fit its header spoils it, since it may have been cut off. */
export function parseCsv(text: string, wanted: string[]): { rows: JsonObject[]; pointInDoubt: boolean } {
  const { separator, table, pointInDoubt } = sniffCsv(text, wanted, ignore);
  const lines = new CsvSplitter(separator, table.names.length).push(text, true);
  if (!/[\r\n\cZ]$/.test(text) && (lines.at(-1)?.cells.length ?? 0) < table.names.length)
    throw new FormatError('the CSV is cut off in its last row');
  const rows = table.rowsOf(lines).map((row) => {
    if ('problem' in row) throw new FormatError(`CSV row ${row.number} ${row.problem}`);
    return row.value as JsonObject;
  });
  return { rows, pointInDoubt };
}

export async function* csvRows(
  chunks: AsyncIterable<string>,
  { separator, table }: CsvLayout,
  warn: Warn,
): AsyncGenerator<FileRow[]> {
  const splitter = new CsvSplitter(separator, table.names.length, warn);
  for await (const chunk of chunks) yield table.rowsOf(splitter.push(chunk, false));
  yield table.rowsOf(splitter.push('', true));
  table.end();
}
