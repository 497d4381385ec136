import type { Json } from '../support/json.ts';
import { findLayout, readerFor } from './csv.ts';
import { jsonRows, parseJson } from './json.ts';
import { FormatError } from './limits.ts';
import type { Spelling } from './spelling.ts';
import { type NumberedRow, Table, type Warn } from './table.ts';
import { parseXml } from './xml.ts';

export type Format = 'json' | 'ndjson' | 'csv' | 'xml';

const STARTS_LIKE_JSON = /^\s*(\{\s*["}]|\[\s*([[{"\]\d]|null|$))/;
/** As in `[2026-03-01] Picks`. In a JSON list of rows, no plain text follows a closing bracket. */
const TITLE_IN_BRACKETS = /^\s*\[[^{}\r\n]*\][\s,;]*[^\s,;[\]{]/;
const CHUNK_LENGTH = 64 * 1024;

export function isHtml(text: string): boolean {
  return /^\s*(<\?xml[^>]*>\s*)?<(!doctype html|html|head|body|title|h1)\b/i.test(text.slice(0, 300));
}

/** What a text holds, by how it starts. */
export function formatOf(head: string): Format {
  if (/^\s*<[?!a-z]/i.test(head)) return 'xml';
  if (!STARTS_LIKE_JSON.test(head) || TITLE_IN_BRACKETS.test(head)) return 'csv';
  const firstLineIsObject = /^\s*\{.*\}[ \t]*[\r\n]+\s*\S/.test(head);
  const secondLineContinuesIt = /^\s*\{.*[\r\n]+\s*[,}\]]/.test(head);
  return firstLineIsObject && !secondLineContinuesIt ? 'ndjson' : 'json';
}

export interface ParsedDocument {
  document: Json;
  spelling: Spelling;
  /** Lines of a CSV that are no records, such as a total. */
  leftOut?: number;
}

export interface CsvHints {
  /** A column that is named like one of these, in any case or spacing, gets that name. */
  wanted: string[];
  separator?: string | undefined;
  warn: Warn;
}

function valuesOf(rows: NumberedRow[]): Json[] {
  return rows.map((row) => {
    if ('problem' in row) throw new FormatError(`line ${row.number}: ${row.problem}`);
    return row.value;
  });
}

function parseCsv(text: string, { wanted, separator, warn }: CsvHints): ParsedDocument {
  const layout = findLayout(text, wanted, separator);
  const table = new Table(layout.header, wanted, warn);
  const reader = readerFor(layout, table);
  const starts = Array.from({ length: Math.ceil(text.length / CHUNK_LENGTH) }, (_, at) => at * CHUNK_LENGTH);
  const lines = starts.flatMap((at) =>
    reader.push(text.slice(at, at + CHUNK_LENGTH), at + CHUNK_LENGTH >= text.length),
  );
  const lastRowIsShort = (lines.at(-1)?.cells.length ?? 0) < table.names.length;
  if (lastRowIsShort && !/[\r\n\cZ]$/.test(text)) throw new FormatError('the CSV is cut off in its last row');
  const document = valuesOf(table.rowsOf(lines));
  table.end();
  return { document, spelling: { allText: true, pointInDoubt: layout.separator !== ',' }, leftOut: table.leftOut };
}

/** Reads a complete answer. A CSV row with too many cells is an error; one with too few lacks its last fields. */
export function parseDocument(text: string, format: Format, hints: CsvHints): ParsedDocument {
  if (format === 'csv') return parseCsv(text, hints);
  if (format === 'xml') return { document: parseXml(text), spelling: { allText: true } };
  const document = format === 'json' ? parseJson(text) : valuesOf(jsonRows(text.split(/\r\n?|\n/), 1));
  return { document, spelling: { allText: false } };
}
