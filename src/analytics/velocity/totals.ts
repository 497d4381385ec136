import { DAY } from '../../base/support/units.ts';
import type { Writes } from '../../store/script.ts';
import { type Block, emptyCell, packBlock, SLOTS_PER_BLOCK, unpackBlock } from './blocks.ts';
import type { Contribution } from './contribution.ts';
import type { VelocityStore } from './velocity-store.ts';

interface Change {
  contribution: Contribution;
  /** The time of a pick that is added; undefined for one that is taken back. */
  at: number | undefined;
}

function apply(block: Block, { contribution: [day, slot, picks, units], at }: Change): void {
  const place = slot % SLOTS_PER_BLOCK;
  const cell = block.get(place) ?? (at === undefined ? undefined : emptyCell());
  // A day past its retention has nothing left to take back from.
  if (!cell) return;
  const sign = at === undefined ? -1 : 1;
  cell.picks += sign * picks;
  cell.units += sign * (units ?? 0);
  cell.measured += units === null ? 0 : sign;
  if (at !== undefined && picks > 0) cell.last = Math.max(cell.last, Math.floor(at - day * DAY));
  if (Math.abs(cell.picks) < 1e-9) block.delete(place);
  else block.set(place, cell);
}

/** By slot, how many more records have a negative quantity. */
function negativesIn(changes: Change[]): Map<number, number> {
  const counts = new Map<number, number>();
  for (const { contribution, at } of changes) {
    const [, slot, , units] = contribution;
    if (units !== null && units < 0) counts.set(slot, (counts.get(slot) ?? 0) + (at === undefined ? -1 : 1));
  }
  return counts;
}

/** Changes to the daily totals, gathered so that each block is read and written once. */
export class TotalsChange {
  readonly #days = new Map<number, Map<number, Change[]>>();

  add(contribution: Contribution, at: number | undefined): void {
    const [day, slot] = contribution;
    const blocks = this.#days.get(day) ?? new Map<number, Change[]>();
    const number = Math.floor(slot / SLOTS_PER_BLOCK);
    const changes = blocks.get(number) ?? [];
    changes.push({ contribution, at });
    this.#days.set(day, blocks.set(number, changes));
  }

  async writes(store: VelocityStore): Promise<Writes> {
    const forDay = async ([day, blocks]: [number, Map<number, Change[]>]): Promise<Writes> => {
      const stored = await store.read(`day:${day}`, [...blocks.keys()].map(String));
      const changed = [...blocks].map(([number, changes], at): [number, Buffer | undefined] => {
        const block = unpackBlock(stored[at]);
        for (const change of changes) apply(block, change);
        return [number, block.size > 0 ? packBlock(block) : undefined];
      });
      return [
        ...store.changes(`day:${day}`, changed),
        ...store.addNegatives(day, negativesIn([...blocks.values()].flat())),
      ];
    };
    return [...(await Promise.all([...this.#days].map(forDay))).flat(), ...store.addDays([...this.#days.keys()])];
  }
}
