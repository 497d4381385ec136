import type { Source } from '../../base/config/settings.ts';
import type { Clock } from '../../base/support/clock.ts';
import { round } from '../../base/support/numbers.ts';
import { SECOND } from '../../base/support/units.ts';
import { type Checkpoint, invalidShare } from '../../polling/poller/checkpoint.ts';
import { resyncAdvice } from '../../polling/poller/config-changes.ts';
import { UndeliveredStream } from '../../sinks/undelivered.ts';
import { sinkOfGroup } from '../../store/keys.ts';
import type { SourceStore } from '../../store/source-store.ts';
import { errorOf, judgeHealth, type Situation, silenceOf, situationOf, stateOf } from './health.ts';
import type { SourceReport } from './report.ts';

import type { EndpointStatus, SourceStatus } from './shapes.ts';

const isoOrNull = (time: number | undefined): string | null => (time ? new Date(time).toISOString() : null);

/**
 * A source's state as Redis has it, which is the same from any replica or command.
 * `redisTrouble`: see Store.cannotStore.
 */
export async function readStatus(
  store: SourceStore,
  source: Source,
  clock: Clock,
  redisTrouble: () => Promise<string | undefined>,
): Promise<SourceStatus> {
  const [holder, leaseLeftMs, backlogs, report, controls, checkpoints, countsOf, deadLetters, undelivered] =
    await Promise.all([
      store.owner(),
      store.leaseLeftMs(),
      store.backlogs(),
      store.meta<SourceReport>('status'),
      store.controls(),
      store.checkpoints<Checkpoint>(),
      store.counts(),
      store.deadLetterCount(),
      new UndeliveredStream(store).count(),
      store.checkFormat(),
    ]);
  const now = clock.now();
  const silence = holder ? silenceOf(holder, report, leaseLeftMs) : undefined;
  const owner = silence ? null : holder;
  // No replica can hold a lease on a Redis that takes no writes, and starting another would not help.
  const unwritable = owner ? undefined : await redisTrouble();
  const ofOwner = owner ? (report ?? { cause: 'calm' as const, reason: 'Polling has just begun.' }) : undefined;
  const situation: Situation = unwritable
    ? { cause: 'blocked', reason: `${unwritable}.` }
    : (silence ?? situationOf(source, ofOwner, controls.hold.until, now));
  const failing = new Map((owner ? report?.failing : undefined)?.map((trouble) => [trouble.name, trouble]));
  const hanging = [...failing.values()].find(({ nextTry }) => nextTry === undefined)?.name;
  const endpoints = source.endpoints.map((endpoint): EndpointStatus => {
    const checkpoint = checkpoints.get(endpoint.name);
    const freshAsOf = Math.min(
      ...[endpoint.name, endpoint.parent ?? []]
        .flat()
        .map((name) => checkpoints.get(name)?.freshAsOf ?? (name === endpoint.name ? 0 : Infinity)),
    );
    const ageOf = (time: number | undefined): number | null => (time ? round((now - time) / SECOND, 1) : null);
    const trouble = failing.get(endpoint.name);
    // A poll may have succeeded since the owner's last report.
    const failure = trouble && trouble.at > (checkpoint?.succeededAt ?? 0) ? trouble : undefined;
    const [state, reason] = stateOf(source, endpoint, checkpoint, { ...situation, controls, now, failure, hanging });
    const latest = errorOf(checkpoint, failure);
    return {
      name: endpoint.name,
      state,
      reason,
      interval_seconds: round(
        (state === 'batch' ? source.pacing.batchInterval : (checkpoint?.interval ?? endpoint.minInterval)) / SECOND,
        3,
      ),
      watermark: checkpoint?.watermark ?? null,
      evidence: checkpoint?.evidence ?? null,
      last_error: latest?.error ?? null,
      last_error_at: isoOrNull(latest?.at),
      next_try: state === 'paused' ? null : isoOrNull(latest && failure?.nextTry),
      last_success: isoOrNull(checkpoint?.succeededAt),
      data_age_seconds: ageOf(freshAsOf),
      oldest_answer_seconds: endpoint.parent ? ageOf(checkpoint?.askedAllParentsAt ?? checkpoint?.createdAt) : null,
      needs_resync: checkpoint?.needsResync ? resyncAdvice(source, endpoint) : null,
      validation_failure_rate: checkpoint ? round(invalidShare(checkpoint), 3) : 0,
      records: countsOf(endpoint.name),
      last_reconciliation: checkpoint?.reconciliation ?? null,
      last_audit: checkpoint?.audit ?? null,
    };
  });
  const velocity = source.endpoints.some((endpoint) => endpoint.velocity);
  const readers = backlogs.flatMap(([name, behind]) => {
    const reported = report?.readers.find((reader) => reader.name === name);
    const hasLeft = sinkOfGroup(name) !== undefined && !reported;
    return hasLeft ? [] : { ...reported, name, behind };
  });
  return {
    name: source.name,
    owner,
    ...situation,
    ...judgeHealth({ ...situation, endpoints, readers }),
    held_until: isoOrNull(controls.hold.until > now ? controls.hold.until : undefined),
    scanners: (owner && report?.scanners) || null,
    dead_letters: deadLetters,
    undelivered,
    readers,
    velocity,
    slots: source.velocity.slots !== undefined,
    items: source.velocity.items !== undefined,
    owners: source.velocity.owner !== undefined,
    timezone: source.schedule.zone.name,
    endpoints,
  };
}
