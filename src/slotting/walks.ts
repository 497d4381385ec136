import type { Point } from './slots.ts';
import type { TourRoute } from './tours.ts';

/** No stop: the depth of an aisle that is not entered. */
const NONE = -1;
export const NOWHERE: Point = { x: NONE, y: NONE };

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
  /** For each tour, three numbers for each aisle that it enters: its x, and the y of its deepest and its second deepest stop. */
  readonly #aisles: Float64Array[];
  readonly #lengths: Float64Array;
  #total = 0;

  constructor(tours: StopList[], points: Point[], route: TourRoute, aisleLength: number) {
    this.tours = tours;
    this.#points = [...points];
    this.#throughAisles = route === 's-shape';
    this.aisleLength = aisleLength;
    this.#aisles = [];
    this.#lengths = new Float64Array(tours.length);
    this.toursOf = points.map(() => []);
    tours.forEach(({ stops }, tour) => {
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
    return (this.tours[tour]?.weight ?? 0) * ((this.#lengths[tour] ?? 0) - this.#lengthWith(tour, from, to));
  }

  move(stop: number, to: Point): void {
    this.#points[stop] = to;
    for (const tour of this.toursOf[stop] ?? []) this.#measure(tour);
  }

  #measure(tour: number): void {
    const points = (this.tours[tour]?.stops ?? []).map((stop) => this.pointOf(stop)).sort((a, b) => a.x - b.x || b.y - a.y);
    const aisles: number[] = [];
    points.forEach(({ x, y }, at) => {
      const next = points[at + 1];
      if (points[at - 1]?.x !== x) aisles.push(x, y, next?.x === x ? next.y : NONE);
    });
    this.#aisles[tour] = Float64Array.from(aisles);
    this.#total -= this.gain(tour, NOWHERE, NOWHERE);
    this.#lengths[tour] = this.#lengthWith(tour, NOWHERE, NOWHERE);
  }

  #lengthWith(tour: number, from: Point, to: Point): number {
    const aisles = this.#aisles[tour] ?? new Float64Array();
    let entered = 0;
    let depths = 0;
    let farX = 0;
    let farDepth = 0;
    let addsAisle = to.x !== NONE;
    for (let at = 0; at < aisles.length; at += 3) {
      const x = aisles[at] ?? 0;
      let depth = aisles[at + 1] ?? 0;
      if (x === from.x && depth === from.y) depth = aisles[at + 2] ?? NONE;
      if (x === to.x) {
        addsAisle = false;
        depth = Math.max(depth, to.y);
      }
      if (depth === NONE) continue;
      entered++;
      depths += depth;
      farX = x;
      farDepth = depth;
    }
    if (addsAisle) {
      if (entered === 0 || to.x > farX) {
        farX = to.x;
        farDepth = to.y;
      }
      entered++;
      depths += to.y;
    }
    if (!this.#throughAisles) return 2 * farX + 2 * depths;
    return 2 * farX + (entered % 2 === 0 ? entered * this.aisleLength : (entered - 1) * this.aisleLength + 2 * farDepth);
  }
}
