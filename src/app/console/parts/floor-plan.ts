import type { LocationRow } from '../../../analytics/velocity/tables.ts';
import { groupBy } from '../../../base/support/groups.ts';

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
  const separated = parts.filter((each) => each.length > 1).length > all.length / 2;
  if (separated) return (code) => code.split(SEPARATOR).slice(shared);
  // Numbers in such codes are mostly two digits each: A1119504 is aisle A11, bay 19.
  const byPairs = (code: string): string[] =>
    (/^(\D*\d\d)(\d\d)\d*\D?$/.exec(code) ?? /^(\D+)(\d\d?)\d?\D?$/.exec(code))?.slice(1) ?? [];
  if (all.filter((code) => byPairs(code).length > 0).length > 0.9 * all.length) return byPairs;
  const longest = all.reduce((most, code) => Math.max(most, code.length), 0);
  const aisle = cutLength(all, 0, Math.min(MAX_AISLES, Math.ceil(Math.sqrt(all.length))), longest - 1);
  const bay = cutLength(all, aisle, MAX_BAYS / 2, longest - aisle);
  return (code) => [code.slice(0, aisle), code.slice(aisle, aisle + bay)];
}

/** Gives each name its label. Too many names share labels, each for a range of neighbours, such as "41–42". */
function labels(names: string[], most: number): Map<string, string> {
  const sorted = distinct(names);
  const size = Math.ceil(sorted.length / most);
  return new Map(
    sorted.map((name, at) => {
      const range = sorted.slice(at - (at % size), at - (at % size) + size);
      return [name, range.length > 1 ? `${range[0]}–${range.at(-1)}` : name];
    }),
  );
}

/** Lays locations out by their codes: the first part is taken for the aisle, and the second for the bay. */
export function floorPlan(rows: LocationRow[]): FloorPlan {
  const split = splitter(rows.map((row) => row.location_code));
  const placed = rows.map((row) => {
    const [aisle = '', bay = ''] = split(row.location_code);
    return { row, aisle, bay };
  });
  const aisles = labels(
    placed.map(({ aisle }) => aisle),
    MAX_AISLES,
  );
  const bays = labels(
    placed.map(({ bay }) => bay),
    MAX_BAYS,
  );
  const squares = groupBy(placed, ({ aisle, bay }) => squareName(aisles.get(aisle) ?? '', bays.get(bay) ?? ''));
  return {
    aisles: [...new Set(aisles.values())],
    bays: [...new Set(bays.values())],
    squares: new Map([...squares].map(([name, each]) => [name, each.map(({ row }) => row)])),
  };
}
