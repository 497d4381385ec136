import { sum } from '../support/numbers.ts';
import { plainNumber } from './number.ts';

/** A workbook's fractions stay numbers, since as text their decimal mark would be in doubt. */
export type Cell = string | number;

const TOTAL =
  /^((grand|sub|zwischen)[ -]?)?(totals?|sum|summe|gesamt(summe|ergebnis)?|ergebnis|totaal|totale|totaux|total général|overall result|合计|合計|总计)\s*:?$/i;
/** As in `Aisle 3 Total`. A product may be called so too. */
const GROUP_TOTAL = /^totals?[\s:].+|.+\s(total|ergebnis|summe)\s*:?$/i;
const FIGURE = /^[-+(]?\p{Sc}?\s?\d[\d.,'\s]*[)%-]?$/u;

const hasOnlyFigures = (filled: string[]): boolean => filled.slice(1).every((text) => FIGURE.test(text));

/** Whether a line says that it is a total, and holds only figures. */
export const isLabelledTotal = (filled: string[]): boolean => TOTAL.test(filled[0] ?? '') && hasOnlyFigures(filled);

function addsUp(rows: Cell[][], column: number, figure: Cell): boolean {
  return (['.', ','] as const).some((mark) => {
    const numberOf = (cell: Cell = ''): number =>
      typeof cell === 'number' ? cell : Number(plainNumber(cell.replace(/\p{Sc}/u, ''), mark) ?? 0);
    return Math.abs(sum(rows.map((cells) => numberOf(cells[column]))) - numberOf(figure)) < 0.0051;
  });
}

/** Knows a totals line by its figures: they are the sums of the rows above it. */
export class Totals {
  #rows: Cell[][] = [];
  #groupStart = 0;
  readonly #most: number;

  /** `most`: how many rows to keep. */
  constructor(most: number) {
    this.#most = most;
  }

  add(cells: Cell[]): void {
    if (this.#rows.push(cells) < this.#most) return;
    const dropped = Math.floor(this.#most / 2);
    this.#rows = this.#rows.slice(dropped);
    this.#groupStart = Math.max(0, this.#groupStart - dropped);
  }

  isSum(cells: Cell[], filled: string[]): boolean {
    const [label = ''] = filled;
    const fewestRows = TOTAL.test(label) ? 1 : GROUP_TOTAL.test(label) ? 2 : undefined;
    if (!fewestRows || filled.length < 2 || !hasOnlyFigures(filled)) return false;
    const figures = [...cells.entries()].filter(([, cell]) => String(cell).trim() !== '').slice(1);
    const group = this.#rows.slice(this.#groupStart);
    // A group of one row has a total only where the label repeats one of its cells.
    const namesGroup = group[0]?.some(
      (cell) => cell !== '' && label.replace(/\s*(total|ergebnis|summe)s?\s*:?\s*/i, '') === cell,
    );
    const isSumOf = (rows: Cell[][]): boolean =>
      rows.length >= (namesGroup ? 1 : fewestRows) && figures.every(([column, figure]) => addsUp(rows, column, figure));
    if (!isSumOf(group) && !isSumOf(this.#rows)) return false;
    this.#groupStart = this.#rows.length;
    return true;
  }
}
