import type { Endpoint, Source } from '../../base/config/settings.ts';
import type { Clock } from '../../base/support/clock.ts';
import { round } from '../../base/support/numbers.ts';
import { formatDuration, SECOND } from '../../base/support/units.ts';
import { isWithin } from '../../polling/pacing/schedule.ts';
import { type Checkpoint, invalidShare, isReconciling } from '../../polling/poller/checkpoint.ts';
import { resyncAdvice } from '../../polling/poller/config-changes.ts';
import type { RequestTrouble } from '../../polling/wms/request-watch.ts';
import { UndeliveredStream } from '../../sinks/undelivered.ts';
import type { Controls, SourceStore } from '../../store/source-store.ts';
import { judgeHealth } from './health.ts';
import type { SourceReport } from './report.ts';

import type { EndpointStatus, SourceStatus, State } from './shapes.ts';

const isoOrNull = (time: number | undefined): string | null => (time ? new Date(time).toISOString() : null);

export type Situation = Pick<SourceStatus, 'cause' | 'reason'>;

export function situationOf(source: Source, report: Situation | undefined, holdUntil: number, now: number): Situation {
  if (!report) return { cause: 'unowned', reason: 'No replica is polling this source. Start one with "pickpace run".' };
  if (isWithin(source.schedule, 'blackout', now))
    return { cause: 'blackout', reason: 'Nothing is sent during a blackout.' };
  if (holdUntil > now)
    return { cause: 'held', reason: `The WMS has asked to be left alone for ${formatDuration(holdUntil - now)} more.` };
  return { cause: report.cause, reason: report.reason };
}

export function stateOf(
  source: Source,
  endpoint: Endpoint,
  checkpoint: Checkpoint | undefined,
  {
    cause,
    reason,
    controls,
    now,
    failure,
  }: Situation & { controls: Controls; now: number; failure: RequestTrouble | undefined },
): [State, string] {
  if (!endpoint.polled) return ['import_only', 'It has no request, and takes imports.'];
  if (controls.isPaused(endpoint.name)) return ['paused', 'Paused until "pickpace resume".'];
  if (cause === 'blackout') return ['deferred', reason];
  if (endpoint.priority === 'low' && isWithin(source.schedule, 'peak', now))
    return ['deferred', 'Low priority, so it waits out the peak.'];
  if (checkpoint && isReconciling(checkpoint))
    return ['reconciling', 'Polls failed validation, so a job rereads from the last healthy watermark.'];
  if (cause === 'batch') return ['batch', reason];
  const failsAnew = failure !== undefined && failure.at > (checkpoint?.lane?.polledAt ?? 0);
  if (checkpoint?.verdict === 'refused' && !failsAnew)
    return ['failed', 'The WMS refuses the request. It is tried again, but something probably needs fixing.'];
  if (cause === 'held' || cause === 'blocked' || cause === 'outage' || cause === 'pressure') return ['backoff', reason];
  const failed = checkpoint?.verdict !== undefined && checkpoint.verdict !== 'healthy';
  if (cause === 'unowned') return [failed ? 'backoff' : 'deferred', reason];
  if (failed) return ['backoff', 'The last poll failed, and will be tried again.'];
  if (failure) return ['backoff', 'The poll under way has not had an answer to its latest request.'];
  return [
    (checkpoint?.lane?.interval ?? 0) > endpoint.minInterval ? 'backoff' : 'polling',
    checkpoint?.reason ?? 'The first poll is under way.',
  ];
}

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
  const [owner, report, controls, checkpoints, countsOf, deadLetters, undelivered] = await Promise.all([
    store.owner(),
    store.meta<SourceReport>('status'),
    store.controls(),
    store.checkpoints<Checkpoint>(),
    store.counts(),
    store.deadLetterCount(),
    new UndeliveredStream(store).count(),
    store.checkFormat(),
  ]);
  const now = clock.now();
  // No replica can hold a lease on a Redis that takes no writes, and starting another would not help.
  const unwritable = owner ? undefined : await redisTrouble();
  const ofOwner = owner ? (report ?? { cause: 'calm' as const, reason: 'Polling has just begun.' }) : undefined;
  const situation: Situation = unwritable
    ? { cause: 'blocked', reason: `${unwritable}.` }
    : situationOf(source, ofOwner, controls.hold.until, now);
  const failing = new Map((owner ? report?.failing : undefined)?.map((trouble) => [trouble.name, trouble]));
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
    const endedAt = checkpoint?.lane?.polledAt ?? 0;
    const [state, reason] = stateOf(source, endpoint, checkpoint, { ...situation, controls, now, failure });
    const latest =
      failure && failure.at >= endedAt
        ? failure
        : checkpoint?.lastError
          ? { error: checkpoint.lastError, at: endedAt }
          : undefined;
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
  const readers = report?.readers ?? [];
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
