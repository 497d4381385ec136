import type { Writes } from '../../store/script.ts';
import type { Contribution } from './contribution.ts';
import { isPackable, PackedPicks } from './packed-picks.ts';
import type { VelocityStore } from './velocity-store.ts';

/** What is remembered of a key, so that a correction or a delete can take its picks back. */
export interface LedgerEntry {
  /** Contributions. */
  c?: Contribution[];
  /** For a counter: its last total, the time of that, and the total before. */
  n?: [total: number, at: number, before: number | null];
  /** For stock: the slot that the key last reported, and when. Older entries lack the time. */
  s?: string;
  t?: number;
  /** For stock: its part of that slot, and its entry in the stream. */
  p?: string;
  i?: string;
}

export interface CounterReading {
  day: number;
  slot: number;
  at: number;
  amount: number;
  units: number | null;
}

export function pickEntry({ day, slot, amount, units }: CounterReading): LedgerEntry | undefined {
  return amount === 0 ? undefined : { c: [[day, slot, amount, units]] };
}

/** A counter's entry after one more reading, and the rise that the reading adds. */
export function counterEntry(
  entry: LedgerEntry | undefined,
  { day, slot, at, amount }: CounterReading,
): { entry: LedgerEntry; rise: number } {
  if (!entry?.n) return { entry: { c: [], n: [amount, at, null] }, rise: 0 };
  const [total, totalAt, before] = entry.n;
  // An older reading is a stale copy, and no reset.
  if (at < totalAt) return { entry, rise: 0 };
  // A lower total with the same time fixes the last reading; with a later time, the counter was reset.
  const corrected = at === totalAt && amount < total && amount >= (before ?? 0);
  const rise = corrected ? (before === null ? 0 : amount - total) : amount < total ? amount : amount - total;
  const contributions = (entry.c ?? []).map((contribution): Contribution => [...contribution]);
  const last = contributions.at(-1);
  if (last?.[0] === day && last[1] === slot) last[2] += rise;
  else if (rise !== 0) contributions.push([day, slot, rise, null]);
  return { entry: { c: contributions, n: [amount, at, corrected ? before : total] }, rise };
}

/** The one contribution of an entry that is a plain pick. */
export function packedForm({ c, n }: LedgerEntry): Contribution | undefined {
  return !n && c?.length === 1 && c[0] && isPackable(c[0]) ? c[0] : undefined;
}

/**
 * The entries of some names, to be changed in memory and written back. Plain picks are packed. Counters, stock, and
 * the picks that format 1 stored and that have not been migrated yet, are JSON.
 */
export class Ledger {
  /** Undefined where the entry is to be removed. */
  readonly json: Map<string, LedgerEntry | undefined>;
  readonly #store: VelocityStore;
  readonly #packed: PackedPicks;
  readonly #packs: boolean;

  private constructor(store: VelocityStore, json: Ledger['json'], packed: PackedPicks, packs: boolean) {
    this.#store = store;
    this.json = json;
    this.#packed = packed;
    this.#packs = packs;
  }

  static async open(store: VelocityStore, names: string[]): Promise<Ledger> {
    const [packs, inJson] = await Promise.all([store.mayPack(), store.size('ledger')]);
    const [packed, json] = await Promise.all([
      PackedPicks.open(store, packs ? names : []),
      store.readJson<LedgerEntry>('ledger', inJson > 0 ? names : []),
    ]);
    return new Ledger(store, new Map([...json].filter(([, entry]) => entry)), packed, packs);
  }

  take(name: string): LedgerEntry | undefined {
    const entry = this.json.get(name);
    const contribution = this.#packed.take(name);
    if (entry) this.json.set(name, undefined);
    return entry ?? (contribution && { c: [contribution] });
  }

  /** The name must have been taken first. */
  put(name: string, entry: LedgerEntry): void {
    const contribution = this.#packs ? packedForm(entry) : undefined;
    if (contribution) this.#packed.add(name, contribution);
    else this.json.set(name, entry);
  }

  writes(): Writes {
    return [...this.#packed.writes(), ...this.#store.jsonChanges('ledger', this.json)];
  }
}
