import { quantile } from '../../base/support/numbers.ts';

/** `x` is an aisle's centre line, and `y` the way along it. A floor whose aisles run along x is turned to fit. */
export interface Point {
  readonly x: number;
  readonly y: number;
}

/** Where pickers can walk. */
export class Layout {
  readonly depot: Point;
  /** In ascending order. */
  readonly crossAisles: number[];

  constructor(depot: Point, crossAisles: number[]) {
    this.depot = depot;
    this.crossAisles = [...new Set(crossAisles)].sort((a, b) => a - b);
  }

  /** The shortest way between two points. */
  between(a: Point, b: Point): number {
    if (a.x === b.x) return Math.abs(a.y - b.y);
    let along = Infinity;
    for (const y of this.crossAisles) along = Math.min(along, Math.abs(a.y - y) + Math.abs(b.y - y));
    return Math.abs(a.x - b.x) + along;
  }

  /** The cross aisle that is nearest the depot. */
  get front(): number {
    const away = (y: number): number => Math.abs(y - this.depot.y);
    return this.crossAisles.reduce((best, y) => (away(y) < away(best) ? y : best));
  }
}

export const turned = ({ x, y }: Point): Point => ({ x: y, y: x });

function usualGap(values: number[]): number {
  const sorted = Float64Array.from(new Set(values)).sort();
  return quantile(
    Array.from(sorted.subarray(1), (value, at) => value - (sorted[at] ?? 0)),
    0.5,
  );
}

/** Slots whose codes start alike share an aisle. Where the codes say nothing, aisles lie further apart than bays. */
export function looksTurned(slots: { code: string; point: Point }[]): boolean {
  const firstOfAisle = new Map<string, Point>();
  const votes = { x: 0, y: 0 };
  for (const { code, point } of slots) {
    const aisle = /^(.+?)[-_./ ]\w+([-_./ ]\w+)?$/.exec(code)?.[1] ?? code;
    const first = firstOfAisle.get(aisle) ?? point;
    firstOfAisle.set(aisle, first);
    if (first.x !== point.x) votes.x++;
    if (first.y !== point.y) votes.y++;
  }
  if (Math.max(votes.x, votes.y) > 3 * Math.min(votes.x, votes.y) + 5) return votes.x > votes.y;
  const [acrossGap, alongGap] = (['x', 'y'] as const).map((axis) => usualGap(slots.map(({ point }) => point[axis])));
  return slots.length >= 20 && acrossGap !== 0 && (alongGap ?? 0) >= 2 * (acrossGap ?? 0);
}
