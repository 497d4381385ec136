import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { findLayout } from '../base/decode/csv.ts';
import { formatOf, isHtml } from '../base/decode/document.ts';
import { FormatError } from '../base/decode/limits.ts';
import type { NumberedRow, Table, Warn } from '../base/decode/table.ts';
import { decodeChunks, isGzip } from '../base/decode/text.ts';
import { codeOf } from '../base/support/errors.ts';
import { isObject, type Json } from '../base/support/json.ts';
import { excerpt } from '../base/support/text.ts';
import { ignore } from '../base/support/waiting.ts';
import type { Input } from './input.ts';
import { jsonLines, jsonValues } from './json-stream.ts';
import { csvRows, savedTable } from './saved-table.ts';

const HEAD_LENGTH = 64 * 1024;

export interface FileHints {
  /** Field names that the reader expects. */
  wanted: string[];
  /** Finds the rows in a saved answer such as `{"results": […]}`. */
  unwrap?: ((value: Json) => Json) | undefined;
  encoding?: string | undefined;
  sheet?: string | undefined;
  warn: Warn;
}

export interface RowFile {
  /** The header, where the file is a table and every value is therefore text. */
  columns: string[] | undefined;
  /** See Spelling. */
  pointInDoubt: boolean;
  batches: AsyncIterable<NumberedRow[]>;
  /** The share read so far, where the size is known. */
  progress(): number | undefined;
}

/** Reads ahead far enough to tell what a stream holds, and gives the whole stream back. */
async function peek<T extends Buffer | string>(
  chunks: AsyncIterable<T>,
  join: (parts: T[]) => T,
): Promise<[T, AsyncIterable<T>]> {
  const iterator = chunks[Symbol.asyncIterator]();
  const parts: T[] = [];
  for (let length = 0; length < HEAD_LENGTH; ) {
    const next = await iterator.next();
    if (next.done) break;
    parts.push(next.value);
    length += next.value.length;
  }
  const head = join(parts);
  async function* whole(): AsyncGenerator<T> {
    yield head;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return [head, whole()];
}

async function* gunzipped(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  try {
    yield* pipeline(Readable.from(chunks), createGunzip(), ignore);
  } catch (error) {
    throw codeOf(error)?.startsWith('Z_') ? new FormatError('the gzip data is cut off or damaged') : error;
  }
}

function listsIn(value: Json): Json[][] {
  if (Array.isArray(value)) return value.every(isObject) ? [value] : [];
  return isObject(value) ? Object.values(value).flatMap(listsIn) : [];
}

function wrappedRows(value: Json, { wanted, unwrap }: FileHints): Json[] | undefined {
  if (!isObject(value)) return undefined;
  const wantedIn = (row: Json | undefined): number =>
    wanted.filter((name) => isObject(row) && Object.hasOwn(row, name)).length;
  // An object round the rows may have an `id` of its own.
  // It counts as a row only if it has more wanted fields than its items do.
  const named = unwrap?.(value);
  if (Array.isArray(named) && (named.length > 0 ? wantedIn(named[0]) : wanted.length / 2) >= wantedIn(value))
    return named;
  if (wantedIn(value) > 0) return undefined;
  const lists = listsIn(value);
  const full = lists.filter((list) =>
    list.some((row) => isObject(row) && wanted.some((name) => Object.hasOwn(row, name))),
  );
  if (full.length === 1) return full[0];
  return lists.length > 0 && lists.every((list) => list.length === 0) ? [] : undefined;
}

async function* unwrapped(batches: AsyncIterable<NumberedRow[]>, hints: FileHints): AsyncGenerator<NumberedRow[]> {
  let count = 0;
  for await (const rows of batches) {
    yield rows.flatMap(
      (row) => ('value' in row && wrappedRows(row.value, hints)?.map((value) => ({ number: ++count, value }))) || [row],
    );
  }
}

function columnsOf({ names }: Table, wanted: string[], kind: string): string[] {
  if (wanted.length === 0 || names.some((name) => wanted.includes(name))) return names;
  throw new FormatError(
    `${kind} it has none of the columns ${excerpt(wanted.join(', '), 200)}. Its header is: ${excerpt(names.join(', '), 200)}`,
  );
}

/** Opens a JSON, NDJSON or CSV file, gzipped or not, or a workbook, by what it holds. */
export async function openRowFile(input: Input, hints: FileHints): Promise<RowFile> {
  let read = 0;
  async function* counted(): AsyncGenerator<Buffer> {
    for await (const chunk of input.chunks()) {
      read += chunk.length;
      yield chunk;
    }
  }
  const progress = (): number | undefined => input.size && read / input.size;
  let [first, bytes] = await peek(counted(), Buffer.concat);
  const signature = first.toString('hex', 0, 4);
  if (signature === 'd0cf11e0')
    throw new FormatError('it is an .xls workbook, or one with a password; save it as plain .xlsx or CSV');
  if (signature === '504b0304') {
    const { table, ...sheet } = await (await import('./workbook.ts')).openWorkbook(input, hints);
    return { ...sheet, columns: columnsOf(table, hints.wanted, 'it is a workbook, and'), pointInDoubt: false };
  }
  if (hints.sheet !== undefined) throw new FormatError('it is no workbook, so it has no sheets; leave --sheet out');
  if (isGzip(first)) [first, bytes] = await peek(gunzipped(bytes), Buffer.concat);
  const onGuess = (): void =>
    hints.warn(
      'it is not UTF-8, so it is read as windows-1252. If its text is garbled, give --encoding, such as gbk, big5, shift_jis or windows-1251',
    );
  const [head, text] = await peek(decodeChunks(first, bytes, { encoding: hints.encoding, onGuess }), (parts) =>
    parts.join(''),
  );
  if (!/[^\s\cZ]/.test(head) && head.length < HEAD_LENGTH) throw new FormatError('it is empty');
  if (head.includes('\0'))
    throw new FormatError('it holds a NUL byte, so it is not JSON, NDJSON, CSV or an .xlsx workbook');
  const format = formatOf(head);
  if (format === 'xml') {
    const kind =
      isHtml(head) || (/<table\b/i.test(head) && !/<Workbook\b/.test(head)) ? 'an HTML page or table' : 'XML';
    throw new FormatError(
      `it is ${kind}, whatever its name says. Open it in a spreadsheet, and save it as .xlsx or CSV`,
    );
  }
  if (format !== 'csv') {
    const batches = unwrapped(format === 'ndjson' ? jsonLines(text) : jsonValues(text), hints);
    return { columns: undefined, pointInDoubt: false, progress, batches };
  }
  const layout = findLayout(head, hints.wanted);
  const table = savedTable(layout.header, hints.wanted, hints.warn);
  const columns = columnsOf(table, hints.wanted, 'it is not JSON, and as CSV');
  return { columns, pointInDoubt: layout.separator !== ',', progress, batches: csvRows(text, layout, table) };
}
