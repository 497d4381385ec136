import { createReadStream, statSync } from 'node:fs';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { codeOf, fileProblem, UsageError } from '../support/errors.ts';
import { isObject, type Json } from '../support/json.ts';
import { excerpt } from '../support/text.ts';
import { ignore } from '../support/waiting.ts';
import { csvRows, sniffCsv } from './csv.ts';
import { type FileRow, jsonLines, jsonValues } from './json-stream.ts';
import { FormatError } from './limits.ts';
import type { DecimalMark } from './number.ts';
import { decodeChunks, isGzip } from './text.ts';

const HEAD_LENGTH = 64 * 1024;

export interface FileHints {
  /** Field names that the reader expects. */
  wanted: string[];
  /** Finds the rows in a saved answer such as `{"results": […]}`. */
  unwrap?: ((value: Json) => Json) | undefined;
  encoding?: string | undefined;
  onGuessedEncoding?: () => void;
}

export interface RowFile {
  /** The header, where the file is CSV and every value is therefore text. */
  columns: string[] | undefined;
  decimal: DecimalMark | undefined;
  batches: AsyncIterable<FileRow[]>;
  /** The share read so far, where the size is known. */
  progress(): number | undefined;
}

/** Reads ahead far enough to tell what a stream holds, and gives the whole stream back. */
async function peek<T extends Buffer | string>(chunks: AsyncIterable<T>, join: (parts: T[]) => T): Promise<[T, AsyncIterable<T>]> {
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
  if (!isObject(value) || wanted.some((name) => Object.hasOwn(value, name))) return undefined;
  const named = unwrap?.(value);
  if (Array.isArray(named)) return named;
  const lists = listsIn(value);
  const full = lists.filter((list) => list.some((row) => isObject(row) && wanted.some((name) => Object.hasOwn(row, name))));
  if (full.length === 1) return full[0];
  return lists.length > 0 && lists.every((list) => list.length === 0) ? [] : undefined;
}

async function* unwrapped(batches: AsyncIterable<FileRow[]>, hints: FileHints): AsyncGenerator<FileRow[]> {
  let count = 0;
  for await (const rows of batches) {
    yield rows.flatMap((row) => ('value' in row && wrappedRows(row.value, hints)?.map((value) => ({ number: ++count, value }))) || [row]);
  }
}

async function open(source: AsyncIterable<Buffer>, hints: FileHints): Promise<Omit<RowFile, 'progress'>> {
  let [first, bytes] = await peek(source, Buffer.concat);
  if (isGzip(first)) [first, bytes] = await peek(gunzipped(bytes), Buffer.concat);
  if (['504b0304', 'd0cf11e0'].includes(first.toString('hex', 0, 4)))
    throw new FormatError('it is a workbook or a zip archive; save it as CSV');
  const [head, text] = await peek(decodeChunks(bytes, hints.encoding, hints.onGuessedEncoding), (parts) => parts.join(''));
  if (head.includes('\0') || /^\s*<[?!a-z]/i.test(head)) throw new FormatError('it is not JSON, NDJSON or CSV');
  if (/^\s*(\{\s*["}]|\[\s*([[{"\]\d]|null|$))/.test(head)) {
    const oneToALine = /^\s*\{.*\}[ \t]*[\r\n]+\s*\S/.test(head) && !/^\s*\{.*[\r\n]+\s*[,}\]]/.test(head);
    return { columns: undefined, decimal: undefined, batches: unwrapped(oneToALine ? jsonLines(text) : jsonValues(text), hints) };
  }
  const layout = sniffCsv(head, hints.wanted);
  if (head.trim() !== '' && hints.wanted.length > 0 && !layout.names.some((name) => hints.wanted.includes(name))) {
    throw new FormatError(
      `it is not JSON, and as CSV it has none of the columns ${excerpt(hints.wanted.join(', '), 200)}. Its header is: ${excerpt(layout.names.join(', '), 200)}`,
    );
  }
  return { columns: layout.names, decimal: layout.decimal, batches: csvRows(text, layout) };
}

/** Opens a JSON, NDJSON or CSV file, gzipped or not, by what it holds. `-` is stdin. */
export async function openRowFile(path: string, hints: FileHints): Promise<RowFile> {
  try {
    const size = path === '-' ? 0 : statSync(path).size;
    const stream = path === '-' ? process.stdin : createReadStream(path);
    return { ...(await open(stream, hints)), progress: () => (size > 0 ? stream.bytesRead / size : undefined) };
  } catch (error) {
    if (error instanceof FormatError) throw error;
    throw new UsageError(`Cannot read ${path}: ${fileProblem(error)}.`);
  }
}
