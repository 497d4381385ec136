import type { RowId } from '../../records/batch.ts';
import { addHashes, type Ending, type PageBreak, type PageFacts } from '../facts.ts';

/** Rows remembered from each end of a page. A page that reaches across a break holds some of them. */
const ANCHORS_PER_END = 8;
const START = 0;

interface Anchor {
  page: number;
  query: number;
  /** Its place in that query's order. */
  rank: number;
}

/**
 * Decides whether pages cover a list with no gap, even a list that changed while they were read.
 *
 * Each page is a snapshot of one unbroken stretch of the list, and rows that do not change keep their order. So two
 * pages that share an unchanged row cover everything from the start of one to the end of the other. Pages are joined
 * in a union-find, and the list is covered once its start is joined to its end. The pages on either side of a
 * break join only through another query: one whose page reaches across it, or that has the same break after the same
 * keys. A row is hidden at a break only when one before it leaves, and the later query would lack the one that left.
 */
export class Coverage {
  /** False once two queries have listed the same rows in different orders. Joins prove nothing then. */
  #stableOrder = true;
  readonly #parents = [START];
  readonly #anchors = new Map<number, Anchor>();
  readonly #earlierBreaks = new Set<string>();
  /** Where the latest walk ended, and where those before it did. */
  #end: number | undefined;
  readonly #earlierEnds: number[] = [];
  /** The pages on which a later walk found old rows that no walk had served. */
  readonly #pagesWithMissedRows: number[] = [];
  #last: number | undefined;
  #query = 0;
  #rank = 0;
  /** The checksum of the keys that the query has served so far. */
  #keySum = 0;
  #newAnchors: [version: number, Anchor][] = [];
  #shared: { version: number; page: number; other: number }[] = [];
  #breaks: { at: PageBreak; keysBefore: number; pages: [number, number] }[] = [];
  /** Versions that the query served twice. They have no one place in the order, so they join nothing. */
  #repeated = new Set<number>();

  get isComplete(): boolean {
    const reached = (node: number | undefined): boolean => node !== undefined && this.#root(node) === this.#root(START);
    // A list that keeps growing has a new tail in each walk.
    // An earlier end counts too, if every missed row lies in the covered part.
    return (
      this.#stableOrder &&
      (reached(this.#end) || (this.#earlierEnds.some(reached) && this.#pagesWithMissedRows.every(reached)))
    );
  }

  /** `fromStart`: the first query begins where the range does, or where gapless earlier progress ends. */
  startWalk(fromStart: boolean): void {
    if (this.#end !== undefined) this.#earlierEnds.push(this.#end);
    this.#end = undefined;
    this.#last = fromStart ? START : undefined;
  }

  /**
   * A query's first page joins what came before it: the start of the range, or the page that a keyset query continues.
   */
  addPage(
    rows: RowId[],
    { breakBefore, repeated }: Pick<PageFacts, 'breakBefore' | 'repeated'>,
    hasMissedRows: boolean,
  ): void {
    if (rows.length === 0) return;
    const page = this.#addNode(breakBefore);
    for (const version of repeated) this.#repeated.add(version);
    if (hasMissedRows && this.#earlierEnds.length > 0) this.#pagesWithMissedRows.push(page);
    this.#findShared(rows, page);
    rows.forEach(({ key, version }, at) => {
      this.#keySum = addHashes(this.#keySum, key);
      if (at < ANCHORS_PER_END || at >= rows.length - ANCHORS_PER_END)
        this.#newAnchors.push([version, { page, query: this.#query, rank: this.#rank++ }]);
    });
  }

  endQuery(ending: Ending, seeks: boolean): void {
    if (ending.kind === 'last') this.#end = this.#addNode(ending.openEnd);
    if (ending.kind === 'past_range') this.#end = this.#addNode(undefined);
    const repeated = this.#repeated;
    for (const { version, page, other } of this.#shared) if (!repeated.has(version)) this.#join(page, other);
    // A cursor that starts at the last row, and not after it, repeats one row at every break and hides none.
    const inclusiveCursor = !seeks && this.#breaks.every(({ at }) => at.after === undefined || at.after === at.before);
    for (const { at, keysBefore, pages } of this.#breaks) {
      const name = [...Object.values(at), keysBefore].join();
      if ((repeated.size === 0 || inclusiveCursor) && this.#earlierBreaks.has(name)) this.#join(...pages);
      this.#earlierBreaks.add(name);
    }
    for (const [version, anchor] of this.#newAnchors)
      if (!repeated.has(version) && !this.#anchors.has(version)) this.#anchors.set(version, anchor);
    this.#newAnchors = [];
    this.#shared = [];
    this.#breaks = [];
    this.#repeated = new Set();
    this.#keySum = 0;
    this.#query++;
  }

  #addNode(pageBreak: PageBreak | undefined): number {
    const node = this.#parents.push(this.#parents.length) - 1;
    if (this.#last !== undefined && pageBreak)
      this.#breaks.push({ at: pageBreak, keysBefore: this.#keySum, pages: [this.#last, node] });
    else if (this.#last !== undefined) this.#join(this.#last, node);
    this.#last = node;
    return node;
  }

  #findShared(rows: RowId[], page: number): void {
    let previous: Anchor | undefined;
    for (const { version } of rows) {
      const anchor = this.#anchors.get(version);
      if (!anchor) continue;
      if (previous?.query === anchor.query && previous.rank > anchor.rank) this.#stableOrder = false;
      this.#shared.push({ version, page, other: anchor.page });
      previous = anchor;
    }
  }

  #join(a: number, b: number): void {
    this.#parents[this.#root(a)] = this.#root(b);
  }

  #root(node: number): number {
    const parents = this.#parents;
    let at = node;
    for (let parent = parents[at] ?? at; parent !== at; parent = parents[at] ?? at) {
      parents[at] = parents[parent] ?? parent;
      at = parent;
    }
    return at;
  }
}
