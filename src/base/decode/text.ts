import { isUtf8 } from 'node:buffer';
import type Iconv from 'iconv-lite';
import { UsageError } from '../support/errors.ts';
import { lazily } from '../support/lazy.ts';

const iconv = lazily<typeof Iconv>('iconv-lite');
const WESTERN = 'windows-1252';
const SNIFFED_BYTES = 512;

/** UTF-16, by its byte-order mark or by the zero byte that goes with every Latin letter. */
function wideEncoding(bytes: Buffer): 'utf16le' | 'utf16be' | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf16be';
  const head = bytes.subarray(0, SNIFFED_BYTES);
  const zerosAt = (parity: number): number => head.filter((byte, at) => byte === 0 && at % 2 === parity).length;
  if (!head.includes(0)) return undefined;
  if (zerosAt(1) > head.length / 4) return 'utf16le';
  return zerosAt(0) > head.length / 4 ? 'utf16be' : undefined;
}

/** Mostly UTF-8 with a stray byte keeps its UTF-8; anything else is Western. */
function decodeUndeclared(bytes: Buffer): string {
  const raw = bytes.toString('latin1');
  const runs = raw.match(/[\x80-\xff]+/g)?.slice(0, 1000) ?? [];
  if (runs.filter((run) => isUtf8(Buffer.from(run, 'latin1'))).length * 2 <= runs.length)
    return iconv().decode(bytes, WESTERN);
  return raw.replace(/[\x80-\xff]+/g, (run) => {
    const piece = Buffer.from(run, 'latin1');
    return isUtf8(piece) ? piece.toString() : iconv().decode(piece, WESTERN);
  });
}

/** Western text has a letter with an accent here and there; in other scripts, such bytes come in runs. */
function guessNote(bytes: Buffer): string {
  const runs = bytes.toString('latin1').match(/[\x80-\xff]+/g) ?? [];
  return runs.filter((run) => run.length > 1).length * 2 > runs.length
    ? 'it is not UTF-8, and does not look like windows-1252, as which it is read. Its text is likely garbled: give --encoding, such as gbk, big5, shift_jis, euc-kr or windows-1251'
    : 'it is not UTF-8, so it is read as windows-1252. If it is in another code page, give --encoding';
}

function decodeNarrow(bytes: Buffer, declared = '', onGuess?: (note: string) => void): string {
  // Other encodings are hardly ever valid UTF-8 by chance, while labels are often wrong.
  if (isUtf8(bytes) && !/^(utf-?7|iso-2022)/i.test(declared)) return bytes.toString();
  if (/^iso-2022/i.test(declared)) return new TextDecoder(declared).decode(bytes);
  const trusted =
    !/^(utf-?(8|16)|(us-)?ascii|iso-?8859-1$|latin-?1$)/i.test(declared) && iconv().encodingExists(declared);
  if (!trusted) onGuess?.(guessNote(bytes));
  return trusted ? iconv().decode(bytes, declared) : decodeUndeclared(bytes);
}

function withoutMark(text: string): string {
  return text.charCodeAt(0) === 0xfeff ? text.slice(1) : text;
}

/** Text in whatever encoding it really has. The declared charset decides only where the bytes do not. */
export function decodeText(bytes: Buffer, declared?: string): string {
  const wide = wideEncoding(bytes);
  return withoutMark(wide ? iconv().decode(bytes, wide) : decodeNarrow(bytes, declared));
}

/** The same, piece by piece. The first chunk must be long enough to show the encoding. */
export async function* decodeChunks(
  chunks: AsyncIterable<Buffer>,
  encoding?: string,
  onGuess?: (note: string) => void,
): AsyncGenerator<string> {
  let decoder: ReturnType<typeof Iconv.getDecoder> | undefined;
  let held: Buffer | undefined;
  for await (const chunk of chunks) {
    const known = held ? undefined : (wideEncoding(chunk) ?? encoding);
    if (known && iconv().encodingExists(known)) decoder ??= iconv().getDecoder(known);
    if (decoder) {
      yield decoder.write(chunk);
      continue;
    }
    const bytes = held ? Buffer.concat([held, chunk]) : chunk;
    // Cut after an ASCII byte, so that no character is split.
    const cut = bytes.findLastIndex((byte) => byte < 0x80) + 1 || bytes.length;
    const text = decodeNarrow(bytes.subarray(0, cut), '', onGuess);
    yield held ? text : withoutMark(text);
    held = bytes.subarray(cut);
  }
  yield decoder ? (decoder.end() ?? '') : decodeNarrow(held ?? Buffer.alloc(0), '', onGuess);
}

function isEncoding(name: string): boolean {
  return iconv().encodingExists(name);
}

export function isGzip(bytes: Buffer): boolean {
  return bytes[0] === 0x1f && bytes[1] === 0x8b;
}

export function checkEncoding(encoding: string | undefined): void {
  if (encoding && !isEncoding(encoding))
    throw new UsageError(`There is no encoding "${encoding}". Try one such as windows-1250 or shift_jis.`);
}
