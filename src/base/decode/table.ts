// What a CSV and a sheet have in common: a header somewhere near the top, and lines that are no records.
import type { JsonObject } from '../support/json.ts';
import { excerpt, looseName } from '../support/text.ts';
import type { FileRow } from './json-stream.ts';

/** A workbook's fractions stay numbers, since as text their decimal mark would be in doubt. */
export type Cell = string | number;

export interface Line {
  number: number;
  cells: Cell[];
}

/** Hears of what was read on a guess, or left out. It is called once for each kind. */
export type Warn = (message: string) => void;

export const LINES_SEARCHED = 200;

const RULE = /^[-=_+|*─═\s]+$/;
const TOTAL =
  /^((grand|sub|zwischen)[ -]?)?(totals?|sum|summe|gesamt(summe|ergebnis)?|ergebnis|totaal|totale|totaux|total général|overall result|合计|合計|总计)\s*:?$/i;
const GROUP_TOTAL = /^totals?\b.+|.+\s(total|ergebnis|summe)\s*:?$/i;
const FIGURE = /^[-+(]?\p{Sc}?\s?\d[\d.,'\s]*[)%-]?$/u;
const SENTENCE = /^(?=.*\p{L}{3}).*\s.*$|^\(.*\)$/u;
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
/** What a spreadsheet shows, in any language, for a formula that failed (`#N/A`, `#BEZUG!`, `Err:502`) or a column too narrow (`####`). */
const ERROR_CELL = new RegExp(`^(#(${NOT_AVAILABLE.source}|${OTHER_ERROR.source}|#{3,})|Err:5\\d\\d)$`, 'u');

/** Turns the lines below a header into rows. An empty cell is a missing value, and so is one that shows an error. */
export class Table {
  readonly names: string[];
  readonly #header: Line;
  readonly #headerTexts: string[];
  readonly #wanted: Set<string>;
  readonly #warn: Warn;
  #leftOut = 0;
  #firstLeftOut = '';
  #warnedOfRounding = false;
  readonly #columnsWithErrors = new Set<string>();
  readonly #columnsWithMerges = new Set<string>();

  constructor(header: Line | undefined, wanted: string[], warn: Warn) {
    this.#header = header ?? { number: 0, cells: [] };
    this.#headerTexts = textsOf(this.#header.cells);
    this.names = namesOf(this.#headerTexts, wanted, warn);
    this.#wanted = new Set(wanted);
    this.#warn = warn;
  }

  rowsOf(lines: Line[]): FileRow[] {
    const rows: FileRow[] = [];
    for (const line of lines) {
      const row = line.number > this.#header.number ? this.#rowOf(line) : undefined;
      if (row) rows.push(row);
    }
    return rows;
  }

  /** Cells that are merged down a column, as in `D2:D4`. Only the top one holds the value. */
  noteMerged(range: string, column: number, lastLine: number): void {
    const name = this.names[column];
    if (name === undefined || lastLine <= this.#header.number || this.#columnsWithMerges.has(name)) return;
    this.#columnsWithMerges.add(name);
    this.#warn(
      `the cells ${range} are merged, so only the first of those lines has its ${name}. Unmerge them, and fill each in`,
    );
  }

  /** After the last line. */
  end(): void {
    const more = this.#leftOut > 1 ? `, and so are ${this.#leftOut - 1} more such lines` : '';
    if (this.#leftOut > 0) this.#warn(`${this.#firstLeftOut}, and is left out${more}`);
  }

  #rowOf({ number, cells }: Line): FileRow | undefined {
    const value: JsonObject = {};
    let filled = 0;
    let first = '';
    let overflows = false;
    for (let at = 0; at < cells.length; at++) {
      const given = cells[at] ?? '';
      const cell = typeof given === 'string' ? given.trim() : given;
      const name = this.names[at];
      if (cell === '') continue;
      if (filled++ === 0) first = String(cell);
      if (name === undefined) overflows = true;
      else if (typeof cell === 'string' && ERROR_CELL.test(cell)) this.#noteError(cell, name, number);
      else value[name] = typeof cell === 'string' ? this.#code(cell, name, number) : cell;
    }
    if (filled === 0) return undefined;
    const kind = this.#kindOfOtherLine(cells, first, filled);
    if (!kind)
      return overflows
        ? { number, problem: `has ${cells.length} cells, but the header has ${this.names.length}` }
        : { number, value };
    if (this.#leftOut++ === 0) this.#firstLeftOut = `line ${number} is ${kind}`;
    return undefined;
  }

  #noteError(text: string, name: string, line: number): void {
    if (this.#columnsWithErrors.has(name)) return;
    this.#columnsWithErrors.add(name);
    const what =
      text === UNCALCULATED ? 'a formula with no stored result' : `the spreadsheet error ${excerpt(text, 20)}`;
    const mend = text === UNCALCULATED ? '; open the workbook in a spreadsheet, and save it' : '';
    this.#warn(`line ${line} has ${what} as its ${name}. Such cells are read as empty${mend}`);
  }

  /** Why a line is no record, if it is none. Its first filled cell nearly always tells. */
  #kindOfOtherLine(cells: Cell[], first: string, filled: number): string | undefined {
    const { length: width } = this.names;
    if (RULE.test(first) && (width > 1 || first.length > 1) && filledOf(cells).every((text) => RULE.test(text)))
      return 'a rule';
    if (this.#headerTexts.includes(first) && textsOf(cells).every((text, at) => text === (this.#headerTexts[at] ?? '')))
      return 'the header again';
    if (filled === width && width !== 2) return undefined;
    if (filled === 1 && (width > 2 || cells.length < width) && SENTENCE.test(first))
      return `a note ("${excerpt(first, 40)}")`;
    const labelled = TOTAL.test(first) || (filled < width && GROUP_TOTAL.test(first));
    return labelled &&
      filledOf(cells)
        .slice(1)
        .every((text) => FIGURE.test(text))
      ? 'a total'
      : undefined;
  }

  /** Exports write `="000123"` to keep a code from a spreadsheet, which would make it 123, and a long one 4.00638E+12. */
  #code(text: string, name: string, line: number): string {
    if (text[0] === '=') return GUARDED.exec(text)?.[1] ?? text;
    if (!this.#warnedOfRounding && text[text.length - 3] === '+' && ROUNDED.test(text) && this.#wanted.has(name)) {
      this.#warnedOfRounding = true;
      this.#warn(
        `line ${line} has ${text} as its ${name}. If that is a code, a spreadsheet has rounded it, and several codes now look alike: export the column as text`,
      );
    }
    return text;
  }
}
