import type { Json } from '../support/json.ts';
import { escapeJson } from '../support/text.ts';
import { MEBIBYTE } from '../support/units.ts';
import { FormatError, MAX_NESTING } from './limits.ts';
import type { NumberedRow } from './table.ts';

const QUOTE = 34;
const BACKSLASH = 92;
const MIN_UNSAFE_DIGITS = 16;
const NUMBER = /-?\d+(\.\d+)?([eE][+-]?\d+)?/y;
// The digits are spelled out, since V8 searches fast only for a pattern of fixed length.
const LONG_DIGITS = /\d\d\d\d\d\d\d\d\d\d\d\d\d\d\d\d/;

const tooDeep = (): FormatError => new FormatError(`the JSON is nested deeper than the limit of ${MAX_NESTING} levels`);
export const opens = (code: number): boolean => code === 91 || code === 123;
export const closes = (code: number): boolean => code === 93 || code === 125;

/** The place of the quote that closes the string opened at `start`, or -1. */
export function stringEnd(text: string, start: number): number {
  for (let at = text.indexOf('"', start + 1); at >= 0; at = text.indexOf('"', at + 1)) {
    let before = at - 1;
    while (text.charCodeAt(before) === BACKSLASH) before--;
    if ((at - before) % 2 === 1) return at;
  }
  return -1;
}

/** Refuses deep nesting before the parser spends memory on it, and puts quotes around integers past 2^53. */
function prepare(text: string): { text: string; isOpen: boolean } {
  let depth = 0;
  let digits = 0;
  let copied = 0;
  let prepared = '';
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    digits = code >= 48 && code <= 57 ? digits + 1 : 0;
    if (code === QUOTE) {
      at = stringEnd(text, at);
      if (at < 0) break;
    } else if (opens(code)) {
      if (++depth > MAX_NESTING) throw tooDeep();
    } else if (closes(code)) {
      depth--;
    } else if (digits === MIN_UNSAFE_DIGITS) {
      const start = at + 1 - digits - (text[at - digits] === '-' ? 1 : 0);
      if (/[.eE+]/.test(text[start - 1] ?? '')) continue;
      NUMBER.lastIndex = start;
      const [number = '', fraction = '', exponent] = NUMBER.exec(text) ?? [];
      if (exponent || /[1-9]/.test(fraction) || Number.isSafeInteger(Number(number))) continue;
      prepared += `${text.slice(copied, start)}"${number.slice(0, number.length - fraction.length)}"`;
      copied = start + number.length;
      at = copied - 1;
    }
  }
  return { text: prepared + text.slice(copied), isOpen: depth > 0 };
}

function isTooDeep(value: Json, room: number): boolean {
  if (typeof value !== 'object' || value === null) return false;
  if (room === 0) return true;
  if (Array.isArray(value)) return value.some((item) => isTooDeep(item, room - 1));
  for (const name in value) if (isTooDeep(value[name] ?? null, room - 1)) return true;
  return false;
}

export function parseJson(text: string): Json {
  // A small text cannot exhaust memory, so its depth is checked after parsing, which is cheaper.
  const plain = text.length < MEBIBYTE && !LONG_DIGITS.test(text);
  const value = parsePrepared(plain ? text : prepare(text).text);
  if (plain && isTooDeep(value, MAX_NESTING)) throw tooDeep();
  return value;
}

function escapeControls(text: string): string {
  let escaped = '';
  let copied = 0;
  for (let start = text.indexOf('"'); start >= 0; start = text.indexOf('"', copied)) {
    const end = stringEnd(text, start);
    if (end < 0) break;
    escaped += text.slice(copied, start) + text.slice(start, end + 1).replace(/[^ -\uffff]/g, escapeJson);
    copied = end + 1;
  }
  return escaped + text.slice(copied);
}

function parsePrepared(prepared: string): Json {
  try {
    return JSON.parse(prepared) as Json;
  } catch {
    // Scanners put separators such as GS into labels, and some servers write them into a string unescaped.
    const escaped = escapeControls(prepared);
    if (escaped !== prepared) return parsePrepared(escaped);
    throw new FormatError(prepare(prepared).isOpen ? 'the JSON is cut off' : 'it is not valid JSON');
  }
}

export function jsonRow(text: string, number: number): NumberedRow {
  try {
    return { number, value: parseJson(text) };
  } catch (error) {
    if (error instanceof FormatError) return { number, problem: error.message };
    throw error;
  }
}

/** Lines of NDJSON, numbered from `first`. */
export function jsonRows(lines: string[], first: number): NumberedRow[] {
  return lines.flatMap((line, at) => (line.trim() === '' ? [] : jsonRow(line, first + at)));
}
