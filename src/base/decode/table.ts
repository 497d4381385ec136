// What a CSV and a sheet have in common: a header near the top, and rows below it.

import type { Json, JsonObject } from '../support/json.ts';
import { excerpt, looseName } from '../support/text.ts';
import { type Cell, Totals } from './totals.ts';

export interface Line {
  number: number;
  cells: Cell[];
}

/** One row of a file or an answer, or why it cannot be read. `number` is the line, or the place in a JSON array. */
export type NumberedRow = { number: number; value: Json } | { number: number; problem: string };

/** Hears of what was read on a guess, or left out. It is called once for each kind. */
export type Warn = (message: string) => void;

export const LINES_SEARCHED = 200;

const GUARDED = /^="(.*)"$/s;
const ROUNDED = /^\d([.,]\d+)?E\+(09|[1-9]\d)$/;

const textsOf = (cells: Cell[]): string[] => cells.map((cell) => String(cell).trim());
const filledOf = (cells: Cell[]): string[] => textsOf(cells).filter((text) => text !== '');

/** A name as columns are matched: case and spacing do not count, but a sign such as `%` does. */
export const columnName = (name: string): string => looseName(name) + (name.match(/[%‰\p{Sc}]/gu) ?? []).join('');

/** The place of the header among a table's first lines, and how many of the `wanted` names it has. */
export function findHeader(lines: Line[], wanted: string[]): { at: number; matches: number } {
  const names = new Set(wanted.map(columnName).filter(Boolean));
  const counts = lines.map(
    ({ cells }) =>
      new Set(
        filledOf(cells)
          .map(columnName)
          .filter((name) => names.has(name)),
      ).size,
  );
  const widths = lines.map(({ cells }) => filledOf(cells).length);
  const matches = Math.max(0, ...counts);
  const widest = Math.max(0, ...widths);
  // A title is narrower than the table; a header may leave a cell or two empty.
  const at =
    matches > 0
      ? counts.indexOf(matches)
      : widths.findIndex((width) => width > Math.max(widest / 2, Math.min(widest - 1, 1)));
  return { at, matches };
}

/** Each wanted name goes to the column that is spelled most like it. */
function namesOf(header: string[], wanted: string[], warn: Warn): string[] {
  const names = [...header];
  const spellings = [(name: string): string => name.toLowerCase().replace(/[\s_]+/g, ' '), columnName];
  for (const name of wanted.filter((each) => !header.includes(each))) {
    const free = header.map((_, at) => at).filter((at) => header[at] !== '' && !wanted.includes(names[at] ?? ''));
    const [best, rival] =
      spellings
        .map((spelled) => free.filter((at) => spelled(header[at] ?? '') === spelled(name)))
        .find((found) => found.length > 0) ?? [];
    if (best === undefined) continue;
    names[best] = name;
    if (rival !== undefined)
      warn(`both "${header[best]}" and "${header[rival]}" could be the column ${name}; the first is read`);
  }
  const taken = new Set<string>();
  return names.map((given, at) => {
    const name = given === '' ? `column_${at + 1}` : given;
    if (taken.has(name) && wanted.includes(name)) warn(`two columns are called ${name}; the first is read`);
    const unique = taken.has(name) || name === '__proto__' ? `${name}_${at + 1}` : name;
    taken.add(unique);
    return unique;
  });
}

/** Stands in for a formula whose result the workbook does not hold, as in one that a script wrote. */
export const UNCALCULATED = '#UNCALCULATED!';
const NOT_AVAILABLE = /\p{Lu}\/\p{Lu}!?|NV|YOK|HIÁNYZIK|NENÍ_K_DISPOZICI|GETTING_DATA/u;
const OTHER_ERROR = /[¡¿]?[\p{Lu}_]{3,}(\/0)?[!?]/u;
/**
 * What a spreadsheet shows, in any language, for a formula that failed (`#N/A`, `#BEZUG!`, `Err:502`) or a column too
 * narrow (`####`).
 */
const ERROR_CELL = new RegExp(`^(#(${NOT_AVAILABLE.source}|${OTHER_ERROR.source}|#{3,})|Err:5\\d\\d)$`, 'u');

const RULE = /^[-=_+|*─═\s]+$/;
const SENTENCE = /^(?=.*\p{L}{3}).*\s.*$|^\(.*\)$/u;

/** Says why a line is no record, if it is none. `filled`: its cells that are not empty. */
export type Footers = (filled: string[], width: number) => string | undefined;

export const asNote = ([text = '', ...others]: string[]): string | undefined =>
  others.length === 0 && SENTENCE.test(text) ? `a note ("${excerpt(text, 40)}")` : undefined;

/** Turns the lines below a header into rows. An empty cell is a missing value, and so is one that shows an error. */
export class Table {
  readonly names: string[];
  readonly header: Line;
  leftOut = 0;
  readonly #headerTexts: string[];
  readonly #wanted: Set<string>;
  readonly #warn: Warn;
  readonly #warned = new Set<string>();
  readonly #footers: Footers | undefined;
  readonly #totals: Totals;
  #firstLeftOut = '';

  /** Without `footers`, a line is left out only where it cannot be a record. */
  constructor(header: Line | undefined, wanted: string[], warn: Warn, footers?: Footers) {
    this.header = header ?? { number: 0, cells: [] };
    this.#headerTexts = textsOf(this.header.cells);
    this.names = namesOf(this.#headerTexts, wanted, warn);
    this.#wanted = new Set(wanted);
    this.#warn = warn;
    this.#footers = footers;
    // An answer is in memory anyway, while a file is streamed.
    this.#totals = new Totals(footers ? 4000 : Infinity);
  }

  rowsOf(lines: Line[]): NumberedRow[] {
    const rows: NumberedRow[] = [];
    for (const line of lines) {
      const row = line.number > this.header.number ? this.#rowOf(line) : undefined;
      if (row) rows.push(row);
    }
    return rows;
  }

  warnOnce(topic: string, message: string): void {
    if (!this.#warned.has(topic)) this.#warn(message);
    this.#warned.add(topic);
  }

  /** After the last line. */
  end(): void {
    const more = this.leftOut > 1 ? `, and so are ${this.leftOut - 1} more such lines` : '';
    if (this.leftOut > 0) this.#warn(`${this.#firstLeftOut}, and is left out${more}`);
  }

  #rowOf(line: Line): NumberedRow | undefined {
    const { number, cells } = line;
    const value: JsonObject = {};
    const filled: string[] = [];
    let overflows = false;
    for (let at = 0; at < cells.length; at++) {
      const given = cells[at] ?? '';
      const cell = typeof given === 'string' ? given.trim() : given;
      const name = this.names[at];
      if (cell === '') continue;
      filled.push(String(cell));
      if (name === undefined) overflows = true;
      else if (typeof cell !== 'string') value[name] = cell;
      else if (!ERROR_CELL.test(cell)) value[name] = this.#code(cell, name, number);
      else this.#noteError(cell, name, number);
    }
    if (filled.length === 0) return undefined;
    const reason = this.#whyNoRecord(line, filled);
    if (reason) {
      if (this.leftOut++ === 0) this.#firstLeftOut = `line ${number} is ${reason}`;
      return undefined;
    }
    this.#totals.add(cells);
    return overflows
      ? { number, problem: `has ${cells.length} cells, but the header has ${this.names.length}` }
      : { number, value };
  }

  #whyNoRecord(line: Line, filled: string[]): string | undefined {
    const { cells } = line;
    const [first = ''] = filled;
    const { length: width } = this.names;
    if (RULE.test(first) && (width > 1 || first.length > 1) && filled.every((text) => RULE.test(text))) return 'a rule';
    if (this.#headerTexts.includes(first) && textsOf(cells).every((text, at) => text === (this.#headerTexts[at] ?? '')))
      return 'the header again';
    if (this.#totals.isSum(cells, filled)) return 'a total';
    const note = cells.length < width ? asNote(filled) : undefined;
    return note ?? this.#footers?.(filled, width);
  }

  #noteError(text: string, name: string, line: number): void {
    const what =
      text === UNCALCULATED ? 'a formula with no stored result' : `the spreadsheet error ${excerpt(text, 20)}`;
    const fix = text === UNCALCULATED ? '; open the workbook in a spreadsheet, and save it' : '';
    this.warnOnce(`error ${name}`, `line ${line} has ${what} as its ${name}. Such cells are read as empty${fix}`);
  }

  /**
   * Exports write `="000123"` to keep a code from a spreadsheet, which would make it 123, and a long one 4.00638E+12.
   */
  #code(text: string, name: string, line: number): string {
    if (text[0] === '=') return GUARDED.exec(text)?.[1] ?? text;
    if (text[text.length - 3] === '+' && ROUNDED.test(text) && this.#wanted.has(name)) {
      this.warnOnce(
        'rounded',
        `line ${line} has ${text} as its ${name}. If that is a code, a spreadsheet has rounded it, and several codes now look alike: export the column as text`,
      );
    }
    return text;
  }
}
