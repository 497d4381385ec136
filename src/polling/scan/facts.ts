// What reading has observed. A scan is up to three walks of a range, a walk is one or more queries, and a query has
// pages. A scan owes the rows that were there when it began. Later ones are arrivals. A look is one small page, fetched
// as a check.
import type { Position } from '../../base/config/settings.ts';
import { sum } from '../../base/support/numbers.ts';
import type { RowId } from '../records/batch.ts';

/** A place between two pages of one query. A row that moves while they are fetched can slip through it unseen. */
export interface PageBreak {
  /** The query's `{{since}}`, and how many of its rows came before the break. */
  readonly since: Position | undefined;
  readonly offset: number;
  /** The versions of the rows on either side. There is none after the end of the list. */
  readonly before: number;
  readonly after: number | undefined;
}

export interface PageFacts {
  readonly length: number;
  readonly full: boolean;
  /** Only from a query that covers the whole range. */
  readonly total: number | undefined;
  readonly breakBefore: PageBreak | undefined;
  readonly lastRow: RowId | undefined;
  /**
   * How many rows are new to the walk, the checksum of their keys, and the versions that the query itself has served
   * before.
   */
  readonly newRows: number;
  readonly keySum: number;
  readonly repeated: readonly number[];
  /** Whether a row is one that the scan owes, and that this query had not served. */
  readonly hasOwedRows: boolean;
}

/** Why the paging stopped before the end of the list. `final`: another walk would meet the same. */
export type Fault = {
  readonly kind: 'broken' | 'cut' | 'unfollowed' | 'budget';
  readonly why: string;
  readonly final: boolean;
};
export type Shortfall = { readonly rows: number; readonly total: number };

export type Ending =
  /**
   * A new query goes on from the last row.
   * `skipsPages`: this one had more pages, which are safe to skip only in a true order.
   */
  | { readonly kind: 'restart'; readonly since: Position; readonly skipsPages: boolean }
  /** The rows have been in order, and have passed those that the scan owes. The rest is taken to be in order too. */
  | { readonly kind: 'past_range' }
  /** `openEnd`: rows may follow all the same, so the end is one more page break. */
  | {
      readonly kind: 'last';
      readonly openEnd?: PageBreak | undefined;
      readonly short?: Shortfall | undefined;
      readonly isAssumed?: boolean;
    }
  | { readonly kind: 'fault'; readonly fault: Fault };

export interface WalkFacts {
  /**
   * The rows served, less those that one query shares with the one before; and how many came twice with no edit
   * between.
   */
  readonly length: number;
  readonly repeats: number;
  /** Equal for two walks that served the same keys equally often. */
  readonly keySum: number;
  readonly pages: number;
  readonly longestPage: number;
  readonly lastRow: RowId | undefined;
  readonly breaks: readonly PageBreak[];
  readonly totals: { readonly lowest: number; readonly highest: number } | undefined;
  /** Where an offset or a page number ran out below the total. */
  readonly endedShort: Shortfall | undefined;
  readonly fault: Fault | undefined;
  /** It left out pages, or resumed an earlier scan, on the strength of `sorted`. */
  readonly reliedOnOrder: boolean;
  /** It resumed a scan that had page breaks, which cannot be looked at any more. */
  readonly hasEarlierBreaks: boolean;
}

/** The distinct rows of all walks. */
export interface RowCounts {
  readonly distinct: number;
  /**
   * Those that were certainly in the list when its total was first given: the first page's, and those too old to have
   * come since.
   */
  readonly original: number;
  /** Those whose time says that they may have arrived during the scan, and of these the ones that certainly did. */
  readonly arrivals: number;
  readonly certainArrivals: number;
}

/** The rows on both sides of an offset, as one small page showed them after the walk. */
export type Look = {
  readonly left: RowId | undefined;
  readonly right: RowId | undefined;
  readonly rightIsArrival: boolean;
};

/** All that the proofs go by. The looks belong to the latest walk. */
export interface ScanFacts {
  readonly walk: WalkFacts;
  readonly earlierWalks: readonly WalkFacts[];
  readonly rows: RowCounts;
  /** The total on the scan's first page. */
  readonly firstTotal: number | undefined;
  /** See Coverage. */
  readonly covered: boolean;
  readonly canLook: boolean;
  /** At the offset of the number of distinct rows, and at the walk's page breaks. */
  readonly lookAtEnd?: Look | undefined;
  readonly looksAtBreaks: readonly (readonly [PageBreak, Look])[];
}

export const addHashes = (a: number, b: number): number => (a + b) % 2 ** 52;

export function walkFactsOf(
  pages: readonly PageFacts[],
  endings: readonly Ending[],
  resumed?: { gapless: boolean },
): WalkFacts {
  const ending = endings.at(-1);
  const last = ending?.kind === 'last' ? ending : undefined;
  // A total counts rows past the range too.
  const totals = ending?.kind === 'past_range' ? [] : pages.flatMap(({ total }) => total ?? []).sort((a, b) => a - b);
  const [lowest] = totals;
  const repeats = sum(pages.map(({ repeated }) => repeated.length));
  return {
    length: sum(pages.map(({ newRows }) => newRows)) + repeats,
    repeats,
    keySum: pages.map(({ keySum }) => keySum).reduce(addHashes, 0),
    pages: pages.filter(({ length }) => length > 0).length,
    longestPage: pages.reduce((longest, { length }) => Math.max(longest, length), 0),
    lastRow: pages.findLast(({ lastRow }) => lastRow)?.lastRow,
    breaks: [...pages.map(({ breakBefore }) => breakBefore), last?.openEnd].filter((each) => each !== undefined),
    totals: lowest === undefined ? undefined : { lowest, highest: totals.at(-1) ?? lowest },
    endedShort: last?.short,
    fault: ending?.kind === 'fault' ? ending.fault : undefined,
    reliedOnOrder: resumed !== undefined || endings.some((each) => each.kind === 'restart' && each.skipsPages),
    hasEarlierBreaks: resumed?.gapless === false,
  };
}
