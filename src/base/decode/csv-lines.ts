// CSV libraries either refuse a stray quote or let it swallow the rows below. This reader asks which of the two
// readings fits the table.

import { formatSize } from '../support/units.ts';
import { FormatError, MAX_COLUMNS, MAX_ROW_BYTES } from './limits.ts';
import type { Line, Warn } from './table.ts';

interface Reading {
  cells: string[];
  /** Where its last line ends. */
  end: number;
}

const LINE_END = /\r\n?|\n/g;

function lineEnd(text: string, from: number): number {
  LINE_END.lastIndex = from;
  return LINE_END.exec(text)?.index ?? text.length;
}

const afterLineEnd = (text: string, end: number): number => end + (text.startsWith('\r\n', end) ? 2 : 1);

/** Whether two lines have numbers and dates in the same columns, as two rows of one table do. */
function areAlike(a: string[], b: string[]): boolean {
  const isFigure = (cell = ''): boolean => /^\s*[-+]?\d[\d\s.,:/TZ+-]*$/.test(cell);
  return a.length === b.length && a.some((cell, at) => isFigure(cell) && isFigure(b[at]));
}

/** Cuts CSV text into lines of cells, piece by piece. */
export class CsvSplitter {
  readonly #separator: string;
  readonly #width: number | undefined;
  readonly #warn: Warn | undefined;
  #text = '';
  #line = 1;
  readonly #warned = new Set<string>();

  /** `width`: the header's, where it is known. */
  constructor(separator: string, width?: number, warn?: Warn) {
    this.#separator = separator;
    this.#width = width;
    this.#warn = warn;
  }

  /** Adds the whole lines to `lines`, and keeps the rest for the next call. */
  push(chunk: string, last: boolean, lines: Line[] = [], most = Infinity): Line[] {
    // DOS programs end a file with Ctrl-Z.
    const text = last ? (this.#text + chunk).replace(/\cZ\s*$/, '') : this.#text + chunk;
    let at = 0;
    while (at < text.length && lines.length < most) {
      const firstEnd = lineEnd(text, at);
      const read = this.#read(text, at, firstEnd, last);
      if ((read?.end ?? text.length) - at > MAX_ROW_BYTES)
        throw new FormatError(
          `line ${this.#line} starts a row that is larger than the limit of ${formatSize(MAX_ROW_BYTES)}; a quote may be left open`,
        );
      if (!read) break;
      if (read.cells.length > MAX_COLUMNS)
        throw new FormatError(`line ${this.#line} has more than the limit of ${MAX_COLUMNS} columns`);
      lines.push({ number: this.#line, cells: read.cells });
      this.#line += read.end > firstEnd ? text.slice(at, read.end).split(LINE_END).length : 1;
      at = afterLineEnd(text, read.end);
    }
    this.#text = text.slice(at);
    return lines;
  }

  /** Undefined where it takes more text to tell. */
  #read(text: string, at: number, firstEnd: number, last: boolean): Reading | undefined {
    const mayGoOn = (end: number): boolean => !last && end >= text.length - 1;
    if (mayGoOn(firstEnd)) return undefined;
    const line = text.slice(at, firstEnd);
    if (!line.includes('"')) return { cells: line.split(this.#separator, MAX_COLUMNS + 1), end: firstEnd };
    const quoted = this.#cells(text, at, true);
    if (typeof quoted === 'object' && quoted.end === firstEnd) return quoted;
    const undecided = typeof quoted === 'object' ? mayGoOn(quoted.end) : quoted === 'open' && !last;
    if (undecided && text.length - at <= MAX_ROW_BYTES) return undefined;
    const alone = this.#cellsOfLine(line);
    const fitsAlone = alone.length === (this.#width ?? alone.length) && firstEnd < text.length;
    if (typeof quoted === 'object') {
      const next = afterLineEnd(text, firstEnd);
      const fits = quoted.cells.length === (this.#width ?? quoted.cells.length);
      if (!fitsAlone) return quoted;
      const below = this.#cellsOfLine(text.slice(next, lineEnd(text, next)));
      if (fits && !areAlike(alone, below)) {
        if (below.length === alone.length)
          this.#warnOnce('has a quoted cell of several lines that could also be rows; it is read as one cell');
        return quoted;
      }
    }
    if (!fitsAlone) throw new FormatError(`the CSV is cut off, or a quote is left open, in line ${this.#line}`);
    this.#warnOnce('opens a quote that it does not close; the quote is read as part of the text');
    return { cells: alone, end: firstEnd };
  }

  #warnOnce(problem: string): void {
    if (!this.#warned.has(problem)) this.#warn?.(`line ${this.#line} ${problem}`);
    this.#warned.add(problem);
  }

  #cellsOfLine(line: string): string[] {
    return (this.#cells(line, 0, false) as Reading).cells;
  }

  /**
   * With `multiline`, a quoted cell may hold line ends, and the result is `open` where its quote never closes, or
   * `broken` where text follows the closing quote. Without, such a quote is plain text.
   */
  #cells(text: string, from: number, multiline: boolean): Reading | 'open' | 'broken' {
    const cells: string[] = [];
    const pastBlanks = (at: number): number => {
      let next = at;
      while (text[next] !== this.#separator && (text[next] === ' ' || text[next] === '\t')) next++;
      return next;
    };
    let end = lineEnd(text, from);
    for (let at = from; cells.length <= MAX_COLUMNS; at++) {
      const start = pastBlanks(at);
      let close = text[start] === '"' ? text.indexOf('"', start + 1) : undefined;
      while (close !== undefined && close >= 0 && text[close + 1] === '"') close = text.indexOf('"', close + 2);
      if (close === -1 && multiline) return 'open';
      const after = close !== undefined && close >= 0 ? pastBlanks(close + 1) : undefined;
      if (after !== undefined && [this.#separator, '\r', '\n', undefined].includes(text[after])) {
        cells.push(text.slice(start + 1, close).replaceAll('""', '"'));
        at = after;
        if (at > end) end = lineEnd(text, at);
      } else {
        if (after !== undefined && after > end) return 'broken';
        const next = text.indexOf(this.#separator, start);
        at = next < 0 || next > end ? end : next;
        cells.push(text.slice(start, at));
      }
      if (at >= end) break;
    }
    return { cells, end };
  }
}
