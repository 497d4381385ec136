import { bothFit, type Place } from './floor.ts';

export interface Swap {
  /** The SKU for whose sake it is made, and what makes room for it. */
  readonly fast: Place;
  readonly slow: Place;
  /** Over the whole period. */
  readonly saving: number;
  /** What swaps are ranked by: the saving, less the part of it that is probably luck. */
  readonly score: number;
}

export interface Rules {
  allows(fast: Place, slow: Place): boolean;
  /** Whether a gain that chance could explain counts too. */
  takesChances?: boolean;
  /** A swap must save more than this. */
  leastSaving: number;
}

/** What swaps save over one period, under one route. */
export interface Search {
  /** The SKUs worth finding a swap for, each with a first guess at the best score that it could reach. */
  candidates(): [Place, number][];
  bestSwap(fast: Place, rules: Rules): Swap | undefined;
  apply(swap: Swap): void;
  /** After so many swaps, the scores that were found before are found anew. Infinity where they can only fall. */
  readonly scoresLast: number;
}

export const freeToSwap =
  (used: Set<Place>): Rules['allows'] =>
  (fast, slow) =>
    !used.has(slow) && bothFit(fast, slow);

/**
 * Takes the best swap that is left, again and again. A score is checked only when it comes to the top (lazy greedy).
 */
export function chooseSwaps(search: Search, limit: number, leastSaving: number): Swap[] {
  const swaps: Swap[] = [];
  const used = new Set<Place>();
  const rules = { allows: freeToSwap(used), leastSaving };
  for (let before = -1; swaps.length > before && swaps.length < limit; ) {
    before = swaps.length;
    // Best last. `swap` is set where the score is that of the present floor.
    const queue = search
      .candidates()
      .map(([place, score]): { place: Place; score: number; swap?: Swap; after?: number } => ({ place, score }));
    queue.sort((a, b) => a.score - b.score || b.place.index - a.place.index);
    for (let top = queue.pop(); top && swaps.length < Math.min(limit, before + search.scoresLast); top = queue.pop()) {
      if (used.has(top.place)) continue;
      if (top.swap && top.after === swaps.length) {
        swaps.push(top.swap);
        used.add(top.swap.fast).add(top.swap.slow);
        search.apply(top.swap);
        continue;
      }
      const swap = search.bestSwap(top.place, rules);
      if (swap)
        queue.splice(queue.findLastIndex(({ score }) => score <= swap.score) + 1, 0, {
          place: top.place,
          score: swap.score,
          swap,
          after: swaps.length,
        });
    }
    if (search.scoresLast === Infinity) break;
  }
  return swaps;
}

/** The places that a swap may touch, by zone. */
export function movableByZone(places: Place[]): Map<string, Place[]> {
  const zones = new Map<string, Place[]>();
  for (const place of places.filter(({ fixed }) => !fixed)) {
    const zone = zones.get(place.slot.zone) ?? [];
    zones.set(place.slot.zone, zone);
    zone.push(place);
  }
  return zones;
}
