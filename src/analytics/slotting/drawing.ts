import type { Point } from './layout.ts';
import type { Swap } from './search.ts';
import type { Study } from './study.ts';

/** What a picture of the swaps needs. `x` runs across the aisles, even where the slots file has them along x. */
export interface FloorDrawing {
  aisles: number[];
  /** How the codes of each aisle start. */
  aisle_names: string[];
  /** The lowest and the highest `y`. */
  aisle_start: number;
  aisle_length: number;
  cross_aisles: number[];
  depot: Point;
  points: (Point & { location_code: string })[];
}

/** The parts of two codes that are the same, from the start. */
function commonStart(a: string, b: string): string {
  const [first, second] = [a, b].map((code) => code.split(/(?=[-_./ ])|(?<=\p{L})(?=\d)/u)) as [string[], string[]];
  const differsAt = first.findIndex((part, at) => part !== second[at]);
  return first.slice(0, differsAt < 0 ? undefined : differsAt).join('');
}

/** Null where the slots have no `x` and `y`. */
export function drawingOf(swaps: Swap[], { slots, layout }: Study): FloorDrawing | null {
  const names = new Map<number, string>();
  let [start, end] = [layout.depot.y, layout.depot.y];
  for (const { code, point } of slots) {
    if (!point) continue;
    const name = names.get(point.x) ?? code;
    names.set(point.x, code.startsWith(`${name}-`) || name === '' ? name : commonStart(name, code));
    start = Math.min(start, point.y);
    end = Math.max(end, point.y);
  }
  if (names.size === 0) return null;
  const aisles = [...names.keys()].sort((a, b) => a - b);
  const places = swaps.flatMap(({ fast, slow }) => [fast, slow]);
  return {
    aisles,
    aisle_names: aisles.map((x) => names.get(x) ?? ''),
    aisle_start: start,
    aisle_length: end,
    cross_aisles: layout.crossAisles,
    depot: layout.depot,
    points: places.flatMap(({ location, slot: { point } }) =>
      point ? { location_code: location, x: point.x, y: point.y } : [],
    ),
  };
}
