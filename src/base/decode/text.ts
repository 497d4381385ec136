import { isUtf8 } from 'node:buffer';
import { pipeline, Readable } from 'node:stream';
import type * as Sniffer from 'encoding-sniffer/sniffer';
import type Iconv from 'iconv-lite';
import { UsageError } from '../support/errors.ts';
import { lazily } from '../support/lazy.ts';
import { ignore } from '../support/waiting.ts';

const iconv = lazily<typeof Iconv>('iconv-lite');
const sniffer = lazily<typeof Sniffer>('encoding-sniffer/sniffer');

const WESTERN = 'windows-1252';
/** Servers send these labels whatever the bytes are, so they are not believed. */
const UNRELIABLE_LABEL = /^(utf-?(8|16)|(us-)?ascii|windows-1252|iso-?8859-15?$|latin-?1$)/i;

/** The encoding that a byte-order mark, a label or an XML declaration names. Undefined for UTF-8 and Western text. */
function declaredEncoding(bytes: Buffer, label = ''): string | undefined {
  if (bytes.toString('hex', 0, 3) === 'efbbbf') return undefined;
  // In UTF-16, a zero byte goes with every Latin letter.
  if (/^(fffe|feff|00..00|..00..00)/.test(bytes.toString('hex', 0, 4))) return 'utf-16';
  const isXml = bytes.toString('latin1', 0, 5) === '<?xml';
  const declared = [label, isXml ? sniffer().getEncoding(bytes) : ''];
  return declared.find((name) => name !== '' && !UNRELIABLE_LABEL.test(name) && isEncoding(name));
}

/** No library reads UTF-8 that has a few Western bytes in it, as a database with mixed rows sends. */
function decodeUndeclared(bytes: Buffer, onGuess?: () => void): string {
  if (isUtf8(bytes)) return bytes.toString();
  onGuess?.();
  const runs = bytes
    .toString('latin1')
    .split(/([\x80-\xff]+)/)
    .map((run) => Buffer.from(run, 'latin1'));
  const isMostlyUtf8 = runs.filter((run) => !isUtf8(run)).length * 4 < runs.length - 1;
  return isMostlyUtf8
    ? runs.map((run) => iconv().decode(run, isUtf8(run) ? 'utf8' : WESTERN)).join('')
    : iconv().decode(bytes, WESTERN);
}

export interface TextHints {
  /** The user's own word, which overrules all else. */
  encoding?: string | undefined;
  /** The charset of a Content-Type. */
  label?: string | undefined;
  /** Called where the bytes are not UTF-8, and are read as windows-1252. */
  onGuess?: () => void;
}

const withoutMark = (text: string): string => text.replace(/^\ufeff/, '');

export function decodeText(bytes: Buffer, { encoding, label, onGuess }: TextHints = {}): string {
  const known = encoding ?? declaredEncoding(bytes, label);
  if (!known) return withoutMark(decodeUndeclared(bytes, onGuess));
  return iconv().encodingExists(known) ? iconv().decode(bytes, known) : new TextDecoder(known).decode(bytes);
}

/** The same, piece by piece. `head`: the first bytes. */
export async function* decodeChunks(
  head: Buffer,
  chunks: AsyncIterable<Buffer>,
  hints: TextHints,
): AsyncGenerator<string> {
  const known = hints.encoding ?? declaredEncoding(head);
  if (known)
    return yield* pipeline(Readable.from(chunks), iconv().decodeStream(known), ignore) as AsyncIterable<string>;
  let held: Buffer = Buffer.alloc(0);
  for await (const chunk of chunks) {
    const bytes = Buffer.concat([held, chunk]);
    // Cut after an ASCII byte, so that no character is split.
    const cut = bytes.findLastIndex((byte) => byte < 0x80) + 1 || bytes.length;
    yield withoutMark(decodeUndeclared(bytes.subarray(0, cut), hints.onGuess));
    held = bytes.subarray(cut);
  }
  yield decodeUndeclared(held, hints.onGuess);
}

export const isEncoding = (name: string): boolean => iconv().encodingExists(name) || /^iso-2022-jp$/i.test(name);

export const isGzip = (bytes: Buffer): boolean => bytes[0] === 0x1f && bytes[1] === 0x8b;

export function checkEncoding(encoding: string | undefined): void {
  if (encoding && !iconv().encodingExists(encoding))
    throw new UsageError(`There is no encoding "${encoding}". Try one such as windows-1250 or shift_jis.`);
}
