import type { Swap } from './search.ts';
import type { Walks } from './walks.ts';

/** Swaps that pay together, and what they save after those listed before them. */
export interface SwapSet {
  swaps: Swap[];
  saving: number;
}

export const swapsIn = (sets: SwapSet[]): Swap[] => sets.flatMap(({ swaps }) => swaps);

/**
 * Keeps the swaps that save more than `leastSaving` each, up to the limit, and applies them to `walks`.
 * One that does not pay alone is tried again later, then with others from its aisle, and then with all that are left.
 */
export function payingSets(swaps: Swap[], walks: Walks, leastSaving: number, limit: number): SwapSet[] {
  const sets: SwapSet[] = [];
  const kept = new Set<Swap>();
  const tryTogether = (group: Swap[]): void => {
    let open: SwapSet = { swaps: [], saving: 0 };
    for (const swap of group) {
      if (kept.size + open.swaps.length >= limit) break;
      open = { swaps: [...open.swaps, swap], saving: open.saving + walks.apply([swap]).saving };
      if (open.saving <= open.swaps.length * leastSaving + 1e-6) continue;
      sets.push(open);
      for (const each of open.swaps) kept.add(each);
      open = { swaps: [], saving: 0 };
    }
    walks.undo(open.swaps);
  };
  const left = (): Swap[] => swaps.filter((swap) => !kept.has(swap));
  const aisleOf = ({ fast }: Swap): number | undefined => fast.slot.point?.x;
  for (const swap of swaps) tryTogether([swap]);
  if (!walks.route) return sets;
  for (const swap of left()) tryTogether([swap]);
  for (const aisle of new Set(left().map(aisleOf))) tryTogether(left().filter((swap) => aisleOf(swap) === aisle));
  tryTogether(left());
  return sets;
}
