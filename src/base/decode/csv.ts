import type * as Csv from 'csv-parse/sync';
import { lazily } from '../support/lazy.ts';
import { formatSize } from '../support/units.ts';
import { ignore } from '../support/waiting.ts';
import { FormatError, MAX_COLUMNS, MAX_ROW_BYTES } from './limits.ts';
import { findHeader, LINES_SEARCHED, type Line, type Table } from './table.ts';

const csv = lazily<typeof Csv>('csv-parse/sync');

const SEPARATORS = [',', ';', '\t', '|'];
const LINE_END = /\r\n?|\n/g;
const SAMPLE_LENGTH = 64 * 1024;

function linesSpanned(cells: string[]): number {
  let lines = 1;
  for (const cell of cells) if (cell.includes('\n') || cell.includes('\r')) lines += cell.match(LINE_END)?.length ?? 0;
  return lines;
}

/** Cuts CSV text into numbered lines of cells, piece by piece. */
export class CsvReader {
  readonly #options: Csv.Options;
  readonly #onStrayQuote: (line: Line) => void;
  #rest = '';
  #number = 1;

  constructor(separator: string, onStrayQuote: (line: Line) => void) {
    this.#options = {
      delimiter: separator,
      record_delimiter: ['\r\n', '\n', '\r'],
      relax_column_count: true,
      relax_quotes: true,
    };
    this.#onStrayQuote = onStrayQuote;
  }

  /** Returns the complete lines, and keeps the rest for the next call. */
  push(chunk: string, isLast: boolean): Line[] {
    // DOS programs end a file with Ctrl-Z.
    const all = isLast ? (this.#rest + chunk).replace(/\cZ\s*$/, '') : this.#rest + chunk;
    const end = isLast ? all.length : Math.max(all.lastIndexOf('\n'), all.lastIndexOf('\r', all.length - 2)) + 1;
    const lines: Line[] = [];
    this.#rest = this.#read(all.slice(0, end), isLast, lines) + all.slice(end);
    if (this.#rest.length > MAX_ROW_BYTES)
      throw new FormatError(
        `line ${this.#number} starts a row that is larger than the limit of ${formatSize(MAX_ROW_BYTES)}`,
      );
    return lines;
  }

  /** Returns the text of a quoted cell that the next chunk may close. */
  #read(whole: string, isLast: boolean, lines: Line[]): string {
    for (let text = whole; ; ) {
      // With `trim`, the library allows blanks around a quoted cell, and refuses other text after it.
      const options = { ...this.#options, trim: text.includes('"') };
      const first = this.#number;
      try {
        this.#add(csv().parse(text, options), lines);
        return '';
      } catch (error) {
        if (!(error instanceof csv().CsvError)) throw error;
        if (Number(error.records) > 0) this.#add(csv().parse(text, { ...options, to: Number(error.records) }), lines);
        text = text.replace(new RegExp(`^(?:[^\\r\\n]*(?:\\r\\n?|\\n)){${this.#number - first}}`), '');
        if (error.code === 'CSV_QUOTE_NOT_CLOSED' && !isLast && text.length < MAX_ROW_BYTES / 2) return text;
        const [withEnd = '', line = ''] = /^([^\r\n]*)(?:\r\n?|\n)?/.exec(text) ?? [];
        this.#add([this.#cellsAroundStrayQuote(line)], lines);
        this.#onStrayQuote(lines.at(-1) as Line);
        text = text.slice(withEnd.length);
      }
    }
  }

  /** The line is read by itself, so that its quote swallows no other row. */
  #cellsAroundStrayQuote(line: string): string[] {
    try {
      return csv().parse(line, this.#options)[0] ?? [];
    } catch {
      return line.split(String(this.#options.delimiter)).map((cell) => cell.replace(/^"(.*)"$/, '$1'));
    }
  }

  #add(records: string[][], lines: Line[]): void {
    for (const cells of records) {
      if (cells.length > MAX_COLUMNS)
        throw new FormatError(`line ${this.#number} has more than the limit of ${MAX_COLUMNS} columns`);
      lines.push({ number: this.#number, cells });
      this.#number += linesSpanned(cells);
    }
  }
}

export interface CsvLayout {
  separator: string;
  header: Line | undefined;
}

/** Finds the separator under which the header has most of the `wanted` names, and the table is most regular. */
export function findLayout(text: string, wanted: string[], given?: string): CsvLayout {
  const sample = text.slice(0, SAMPLE_LENGTH).split(LINE_END, LINES_SEARCHED).join('\n');
  const stated = given ?? /^"?sep=(.)"?\s*\n/i.exec(sample)?.[1];
  const candidates = (stated ? [stated] : SEPARATORS).map((separator) => {
    const lines = new CsvReader(separator, ignore).push(sample, true);
    const { at, matches } = findHeader(lines, wanted);
    const width = lines[at]?.cells.length ?? 0;
    const regularLines = width > 1 ? lines.filter(({ cells }) => cells.length === width).length : 0;
    return { separator, header: lines[at], matches, regularLines, width };
  });
  return candidates.sort(
    (a, b) => b.matches - a.matches || b.regularLines - a.regularLines || b.width - a.width,
  )[0] as CsvLayout;
}

/** A reader whose stray quotes are text, with a warning, where the line still fits the table. */
export function readerFor({ separator }: CsvLayout, table: Table): CsvReader {
  return new CsvReader(separator, ({ number, cells }) => {
    if (number <= table.header.number) return;
    if (cells.length !== table.names.length)
      throw new FormatError(`the CSV is cut off, or a quote is left open, in line ${number}`);
    table.warnOnce('quote', `line ${number} has a stray quote, which is read as part of the text`);
  });
}
