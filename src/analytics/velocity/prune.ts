import type { Source } from '../../base/config/settings.ts';
import { DAY } from '../../base/support/units.ts';
import type { SourceStore } from '../../store/source-store.ts';
import { dayOf } from './days.ts';
import type { LedgerEntry } from './ledger.ts';
import { PackedPicks } from './packed-picks.ts';
import { type Rewrite, rewrite } from './rewrite.ts';
import type { VelocitySource } from './sums.ts';
import { VelocityStore } from './velocity-store.ts';

export interface StoredDays {
  /** Oldest first. */
  kept: number[];
  expired: number[];
  /** The newest day that is not in the future. Retention counts back from it, so that an old export can be studied. */
  newest: number | undefined;
}

export async function storedDays(store: SourceStore, source: VelocitySource): Promise<StoredDays> {
  const days = await new VelocityStore(store).days();
  const today = dayOf(source, Date.now());
  const newest = days.findLast((day) => day <= today);
  const isKept = (day: number): boolean => newest === undefined || day > newest - source.velocity.retentionDays;
  return { kept: days.filter(isKept), expired: days.filter((day) => !isKept(day)), newest };
}

function pruned(text: string, firstKept: number): string | undefined {
  const entry = JSON.parse(text) as LedgerEntry;
  if (!entry.c) return text;
  entry.c = entry.c.filter(([day]) => day >= firstKept);
  return entry.c.length > 0 || (entry.n?.[1] ?? -Infinity) >= firstKept * DAY ? JSON.stringify(entry) : undefined;
}

/** Drops the days past their retention, and what the ledger says of them. */
export async function pruneVelocity(store: SourceStore, source: Source, signal: AbortSignal): Promise<void> {
  if (!source.endpoints.some((endpoint) => endpoint.velocity)) return;
  const totals = new VelocityStore(store);
  const { expired, newest = 0 } = await storedDays(store, source);
  if (expired.length === 0) return;
  const firstKept = newest - source.velocity.retentionDays + 1;
  const ofJson: Rewrite['change'] = (fields) =>
    totals.changes(
      'ledger',
      fields.flatMap(([name, value]): [Buffer, string | undefined][] => {
        const after = pruned(value.toString(), firstKept);
        return after === value.toString() ? [] : [[name, after]];
      }),
    );
  const ofPacked: Rewrite['change'] = (fields) => PackedPicks.prune(totals, fields, firstKept);
  await rewrite(totals, { hash: 'ledger', from: '0', change: ofJson }, signal);
  if (await rewrite(totals, { hash: 'picks', from: '0', change: ofPacked }, signal)) await totals.dropDays(expired);
}
