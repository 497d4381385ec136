// How a cell of an .xlsx sheet (ECMA-376, part 1, section 18) becomes the text that a person sees in it.

import type { Cell } from '../base/decode/totals.ts';
import { DAY } from '../base/support/units.ts';
import { serialWallTime } from '../base/time/read.ts';
import { type CodeFormat, codeFormatOf, showCode } from './code-format.ts';

/** What a number format makes of a number: a date, a time of day, or a code. */
export type Style = 'date' | 'clock' | CodeFormat | undefined;

/** What a sheet's cells refer to. */
export interface CellContext {
  texts: string[];
  styles: Style[];
  /** Old Macs count days from 1904. */
  countsFrom1904: boolean;
}

const DAYS_FROM_1900_TO_1904 = 1462;
const within = (id: number, ...ranges: [number, number][]): boolean =>
  ranges.some(([from, to]) => id >= from && id <= to);

/** `code`: the format's own pattern, where it is not one of those built in. */
export function styleOf(id: number, code: string | undefined): Style {
  if (code === undefined) {
    if (within(id, [18, 21], [32, 33], [45, 47])) return 'clock';
    return within(id, [14, 22], [27, 36], [50, 58]) ? 'date' : undefined;
  }
  const letters = code.replace(/"[^"]*"|\[[^\]]*\]|[\\_*].|general/gi, '');
  if (/[dy]/i.test(letters)) return 'date';
  return /[hs]/i.test(letters) ? 'clock' : codeFormatOf(code);
}

/** XML cannot hold control characters, so a workbook writes them as `_x000D_`. */
export function unescapeText(text: string): string {
  return text.replace(/_x([\da-f]{4})_/gi, (_, code: string) => String.fromCharCode(Number.parseInt(code, 16)));
}

/** `type` and `style` are the cell's `t` and `s`. */
export function cellOf(value: string, type: string | undefined, style: string | undefined, context: CellContext): Cell {
  if (value === '') return '';
  if (type === 's') return context.texts[Number(value)] ?? '';
  if (type === 'b') return String(value === '1');
  const number = type === undefined || type === 'n' ? Number(value) : Number.NaN;
  if (!Number.isFinite(number)) return unescapeText(value);
  const shown = context.styles[Number(style ?? 0)];
  if (typeof shown === 'string' && number >= 0 && number < 2_900_000) {
    const wall = serialWallTime(number + (context.countsFrom1904 && number >= 1 ? DAYS_FROM_1900_TO_1904 : 0));
    const text = new Date(wall).toISOString().slice(0, 19);
    if (shown === 'clock' && number < 1) return text.slice(11);
    return wall % DAY === 0 ? text.slice(0, 10) : text;
  }
  // A spreadsheet keeps 15 digits. The rest of a longer code is lost, and the rest of a fraction is noise.
  if (Math.abs(number) >= 1e15) return number.toExponential().toUpperCase();
  const kept = Number(number.toPrecision(15));
  if (!Number.isInteger(kept)) return kept;
  return Array.isArray(shown) && kept >= 0 ? showCode(kept, shown) : String(kept);
}
