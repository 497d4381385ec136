/** What one record has added to one day's cell. */
export type Contribution = [day: number, slot: number, picks: number, units: number | null];

/** What is remembered of a key, so that a correction or a delete can take its picks back. */
export interface LedgerEntry {
  /** Contributions. */
  c?: Contribution[];
  /** For a counter: its last total, the time of that, and the total before. */
  n?: [total: number, at: number, before: number | null];
  /** For stock: the slot that the key last reported. */
  s?: string;
}

export interface Reading {
  day: number;
  slot: number;
  at: number;
  amount: number;
  units: number | null;
}

export function pickEntry({ day, slot, amount, units }: Reading): LedgerEntry | undefined {
  return amount === 0 ? undefined : { c: [[day, slot, amount, units]] };
}

/** A counter's entry after one more reading, and the rise that the reading adds. */
export function counterEntry(entry: LedgerEntry | undefined, { day, slot, at, amount }: Reading): { entry: LedgerEntry; rise: number } {
  if (!entry?.n) return { entry: { c: [], n: [amount, at, null] }, rise: 0 };
  const [total, totalAt, before] = entry.n;
  // A lower total with the same time mends the last reading; with a later time, the counter was reset.
  const corrected = at === totalAt && amount < total && amount >= (before ?? 0);
  const rise = corrected ? (before === null ? 0 : amount - total) : amount < total ? amount : amount - total;
  const contributions = (entry.c ?? []).map((contribution): Contribution => [...contribution]);
  const last = contributions.at(-1);
  if (last?.[0] === day && last[1] === slot) last[2] += rise;
  else if (rise !== 0) contributions.push([day, slot, rise, null]);
  return { entry: { c: contributions, n: [amount, at, corrected ? before : total] }, rise };
}
