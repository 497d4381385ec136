import { type Command, inChunks, type Word } from '../store/script.ts';
import type { SourceStore } from '../store/source-store.ts';
import { DAY } from '../support/units.ts';
import { type Block, emptyCell, packBlock, SLOTS_PER_BLOCK, unpackBlock } from './blocks.ts';
import type { Contribution } from './ledger.ts';

/** The commands that set some fields of a hash and remove those whose value is undefined. */
export function hashChanges(key: string, changes: Iterable<[Word, Word | undefined]>): Command[] {
  const [set, removed]: [Word[], Word[]] = [[], []];
  for (const [field, value] of changes) {
    if (value === undefined) removed.push(field);
    else set.push(field, value);
  }
  return [...inChunks(['HSET', key], set), ...inChunks(['HDEL', key], removed)];
}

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

  async commands({ client, keys }: SourceStore): Promise<Command[]> {
    const forDay = async ([day, blocks]: [number, Map<number, Change[]>]): Promise<Command[]> => {
      const key = keys.velocity(`day:${day}`);
      const stored = await client.hmgetBuffer(key, ...[...blocks.keys()].map(String));
      const changed = [...blocks].map(([number, changes], at): [number, Buffer | undefined] => {
        const block = unpackBlock(stored[at]);
        for (const change of changes) apply(block, change);
        return [number, block.size > 0 ? packBlock(block) : undefined];
      });
      return hashChanges(key, changed);
    };
    return [
      ...(await Promise.all([...this.#days].map(forDay))).flat(),
      ...inChunks(['SADD', keys.velocity('days')], [...this.#days.keys()]),
    ];
  }
}
