import type { LocationRow } from '../../../analytics/velocity/tables.ts';

const MAX_AISLES = 40;
const MAX_BAYS = 60;
const SEPARATOR = /[-_./: ]+/;

export interface FloorPlan {
  aisles: string[];
  bays: string[];
  /** The locations in each square, by `squareName`. */
  squares: Map<string, LocationRow[]>;
}

export const squareName = (aisle: string, bay: string): string => `${aisle}\n${bay}`;
const distinct = (names: string[]): string[] =>
  [...new Set(names)].sort(new Intl.Collator('en', { numeric: true }).compare);

/** The longest cut of the codes, from `start`, that gives no more than so many names. */
function cutLength(codes: string[], start: number, most: number, longest: number): number {
  let length = 1;
  while (length < longest && new Set(codes.map((code) => code.slice(start, start + length + 1))).size <= most) length++;
  return length;
}

function splitter(all: string[]): (code: string) => string[] {
  const parts = all.map((code) => code.split(SEPARATOR));
  // A part that all the codes share, such as the site, is no aisle.
  let shared = 0;
  while (parts.every((each) => each.length > shared + 2 && each[shared] === parts[0]?.[shared])) shared++;
  const count = (at: number): number => new Set(parts.map((each) => each[at])).size;
  const separated = parts.filter((each) => each.length > 1).length > all.length / 2;
  if (separated && count(shared) <= MAX_AISLES && count(shared + 1) <= MAX_BAYS)
    return (code) => code.split(SEPARATOR).slice(shared);
  // Numbers in such codes are mostly two digits each: A1119504 is aisle A11, bay 19.
  const byPairs = (code: string): string[] =>
    (/^(\D*\d\d)(\d\d)\d*\D?$/.exec(code) ?? /^(\D+)(\d\d?)\d?\D?$/.exec(code))?.slice(1) ?? [];
  const pairs = all.map(byPairs);
  const fits = (at: number, most: number): boolean => new Set(pairs.map((each) => each[at])).size <= most;
  if (pairs.filter((each) => each.length > 0).length > 0.9 * all.length && fits(0, MAX_AISLES) && fits(1, MAX_BAYS))
    return byPairs;
  const longest = all.reduce((most, code) => Math.max(most, code.length), 0);
  const aisle = cutLength(all, 0, Math.min(MAX_AISLES, Math.ceil(Math.sqrt(all.length))), longest - 1);
  const bay = cutLength(all, aisle, MAX_BAYS / 2, longest - aisle);
  return (code) => [code.slice(0, aisle), code.slice(aisle, aisle + bay)];
}

/** Lays locations out by their codes: the first part is taken for the aisle, and the second for the bay. */
export function floorPlan(rows: LocationRow[]): FloorPlan {
  const split = splitter(rows.map((row) => row.location_code));
  const placed = rows.map((row) => {
    const [aisle = '', bay = ''] = split(row.location_code);
    return { row, aisle, bay };
  });
  const squares = new Map<string, LocationRow[]>();
  for (const { row, aisle, bay } of placed) {
    const square = squares.get(squareName(aisle, bay)) ?? [];
    square.push(row);
    squares.set(squareName(aisle, bay), square);
  }
  return { aisles: distinct(placed.map(({ aisle }) => aisle)), bays: distinct(placed.map(({ bay }) => bay)), squares };
}
