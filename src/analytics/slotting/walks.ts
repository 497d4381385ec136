import type { Point } from './slots.ts';
import type { TourRoute } from './tours.ts';

/** No stop: the depth of an aisle that is not entered. */
const NONE = -1;
export const NOWHERE: Point = { x: NONE, y: NONE };

// A tour's numbers: its weight, its length, and where they end. Three follow for each aisle that it enters: the x, and
// the y of its deepest and its second deepest stop.
const WEIGHT = 0;
const LENGTH = 1;
const END = 2;
const AISLES = 3;
const AISLE_WIDTH = 3;

/** A tour as the stops that it makes. A stop is an index into the points. */
export interface StopList {
  readonly weight: number;
  readonly stops: number[];
}

/**
 * The lengths of tours through one block of parallel aisles, and how they change when a stop moves.
 *
 * Both routes go along the front to the farthest aisle with a pick, and back. `return` enters each such aisle as far
 * as its deepest pick, and leaves by the front. `s-shape` walks through each; where their number is odd, it enters the
 * farthest only as far as its deepest pick.
 */
export class Walks {
  readonly tours: StopList[];
  /** For each stop, the tours that make it. */
  readonly toursOf: number[][];
  readonly #points: Point[];
  readonly #throughAisles: boolean;
  readonly aisleLength: number;
  /**
   * All tours' numbers lie in one array, since a search reads millions of tours at random and would wait for memory.
   */
  readonly #numbers: Float64Array;
  readonly #starts: Int32Array;
  #total = 0;

  constructor(tours: StopList[], points: Point[], route: TourRoute, aisleLength: number) {
    this.tours = tours;
    this.#points = [...points];
    this.#throughAisles = route === 's-shape';
    this.aisleLength = aisleLength;
    this.#starts = new Int32Array(tours.length);
    let size = 0;
    tours.forEach(({ stops }, tour) => {
      this.#starts[tour] = size;
      size += AISLES + AISLE_WIDTH * stops.length;
    });
    this.#numbers = new Float64Array(size);
    this.toursOf = points.map(() => []);
    tours.forEach(({ weight, stops }, tour) => {
      this.#numbers[(this.#starts[tour] ?? 0) + WEIGHT] = weight;
      for (const stop of stops) this.toursOf[stop]?.push(tour);
      this.#measure(tour);
    });
  }

  get total(): number {
    return this.#total;
  }

  pointOf(stop: number): Point {
    return this.#points[stop] ?? NOWHERE;
  }

  /** How much shorter one tour gets, times its weight, when a stop at `from` goes to `to`. Either may be NOWHERE. */
  gain(tour: number, from: Point, to: Point): number {
    const start = this.#starts[tour] ?? 0;
    return (
      (this.#numbers[start + WEIGHT] ?? 0) * ((this.#numbers[start + LENGTH] ?? 0) - this.#lengthWith(start, from, to))
    );
  }

  move(stop: number, to: Point): void {
    this.#points[stop] = to;
    for (const tour of this.toursOf[stop] ?? []) this.#measure(tour);
  }

  #measure(tour: number): void {
    const numbers = this.#numbers;
    const start = this.#starts[tour] ?? 0;
    let end = start + AISLES;
    for (const stop of this.tours[tour]?.stops ?? []) {
      const { x, y } = this.pointOf(stop);
      let at = start + AISLES;
      while (at < end && (numbers[at] ?? 0) < x) at += AISLE_WIDTH;
      if (at === end || numbers[at] !== x) {
        numbers.copyWithin(at + AISLE_WIDTH, at, end);
        end += AISLE_WIDTH;
        numbers[at] = x;
        numbers[at + 1] = NONE;
        numbers[at + 2] = NONE;
      }
      const deepest = numbers[at + 1] ?? NONE;
      numbers[at + 1] = Math.max(deepest, y);
      numbers[at + 2] = Math.max(numbers[at + 2] ?? NONE, Math.min(deepest, y));
    }
    numbers[start + END] = end;
    this.#total -= this.gain(tour, NOWHERE, NOWHERE);
    numbers[start + LENGTH] = this.#lengthWith(start, NOWHERE, NOWHERE);
  }

  #lengthWith(start: number, { x: fromX, y: fromY }: Point, { x: toX, y: toY }: Point): number {
    const aisles = this.#numbers;
    const end = (aisles[start + END] ?? 0) | 0;
    let entered = 0;
    let depths = 0;
    let farX = 0;
    let farDepth = 0;
    let addsAisle = toX !== NONE;
    for (let at = start + AISLES; at < end; at += AISLE_WIDTH) {
      const x = aisles[at] ?? 0;
      let depth = aisles[at + 1] ?? 0;
      if (x === fromX && depth === fromY) depth = aisles[at + 2] ?? NONE;
      if (x === toX) {
        addsAisle = false;
        depth = Math.max(depth, toY);
      }
      if (depth === NONE) continue;
      entered++;
      depths += depth;
      farX = x;
      farDepth = depth;
    }
    if (addsAisle) {
      if (entered === 0 || toX > farX) {
        farX = toX;
        farDepth = toY;
      }
      entered++;
      depths += toY;
    }
    if (!this.#throughAisles) return 2 * farX + 2 * depths;
    return (
      2 * farX + (entered % 2 === 0 ? entered * this.aisleLength : (entered - 1) * this.aisleLength + 2 * farDepth)
    );
  }
}
