import { VelocityFold } from '../../analytics/velocity/fold.ts';
import { migrateLedger } from '../../analytics/velocity/migrate.ts';
import { pruneVelocity } from '../../analytics/velocity/prune.ts';
import { pruneStock } from '../../analytics/velocity/prune-stock.ts';
import type { Source } from '../../base/config/settings.ts';
import type { Clock } from '../../base/support/clock.ts';
import { clamp } from '../../base/support/numbers.ts';
import { HOUR, SECOND } from '../../base/support/units.ts';
import { REFRESHES_PER_RETENTION } from '../../polling/ingest/commit.ts';
import type { CheckpointWriter } from '../../polling/poller/checkpoint-writer.ts';
import { sweepSeen } from '../../polling/state/cleanup.ts';
import { trimRecords } from '../../store/retention.ts';
import type { SourceStore } from '../../store/source-store.ts';

export function retentionPeriod({ stream, dedupRetention }: Source): number {
  return clamp(Math.min(stream.retention, dedupRetention) / 4, SECOND / 2, 30 * SECOND);
}

/** Drops what is past its retention from a source's stream, velocity totals and dedup tables. */
export async function enforceRetention(
  store: SourceStore,
  source: Source,
  { checkpoints, sinksLeft }: { checkpoints: Map<string, CheckpointWriter>; sinksLeft: string[] },
  clock: Clock,
  signal: AbortSignal,
): Promise<void> {
  await trimRecords(
    store,
    source.stream.retention,
    await new VelocityFold(store, source).oldestNeeded(),
    sinksLeft,
    signal,
  );
  await pruneVelocity(store, source, signal);
  await pruneStock(store, source, clock.now(), signal);
  if (source.endpoints.some(({ velocity }) => velocity)) await migrateLedger(store, signal);
  // A key's last-seen time may be this much out of date.
  const slack = source.dedupRetention / REFRESHES_PER_RETENTION;
  for (const [endpoint, checkpoint] of checkpoints) {
    const { validators, freshAsOf, sweptAt: keysExpiredAt } = checkpoint.current;
    if (signal.aborted || clock.now() - keysExpiredAt < Math.min(slack, 6 * HOUR)) continue;
    checkpoint.keysExpired(clock.now());
    // A key's age counts only up to the last complete poll, so that no key expires during a long pause or outage.
    await sweepSeen(
      store,
      endpoint,
      (validators?.at ?? freshAsOf ?? 0) - source.dedupRetention - slack - SECOND,
      signal,
    );
  }
}
