import type { Endpoint, Source } from '../config/settings.ts';
import { isWithin } from '../pacing/schedule.ts';
import { type Checkpoint, invalidShare, isReconciling } from '../poller/checkpoint.ts';
import type { Controls, SourceStore } from '../store/source-store.ts';
import { UndeliveredStream } from '../store/undelivered.ts';
import type { Clock } from '../support/clock.ts';
import { round } from '../support/numbers.ts';
import { formatDuration, SECOND } from '../support/units.ts';
import { judgeHealth } from './health.ts';
import type { SourceReport } from './report.ts';

import type { EndpointStatus, SourceStatus, State } from './shapes.ts';

export type Situation = Pick<SourceStatus, 'cause' | 'reason'>;

export function situationOf(source: Source, report: Situation | undefined, holdUntil: number, now: number): Situation {
  if (!report) return { cause: 'unowned', reason: 'No replica is polling this source. Start one with "pickpace run".' };
  if (isWithin(source.schedule, 'blackout', now)) return { cause: 'blackout', reason: 'Nothing is sent during a blackout.' };
  if (holdUntil > now) return { cause: 'held', reason: `The WMS has asked to be left alone for ${formatDuration(holdUntil - now)} more.` };
  return { cause: report.cause, reason: report.reason };
}

export function stateOf(
  source: Source,
  endpoint: Endpoint,
  checkpoint: Checkpoint | undefined,
  { cause, reason, controls, now }: Situation & { controls: Controls; now: number },
): [State, string] {
  if (!endpoint.polled) return ['import_only', 'It has no request, and takes imports.'];
  if (controls.isPaused(endpoint.name)) return ['paused', 'Paused until "pickpace resume".'];
  if (cause === 'blackout') return ['deferred', reason];
  if (endpoint.priority === 'low' && isWithin(source.schedule, 'peak', now)) return ['deferred', 'Low priority, so it waits out the peak.'];
  if (checkpoint && isReconciling(checkpoint))
    return ['reconciling', 'Polls failed validation, so a job rereads from the last healthy watermark.'];
  if (cause === 'batch') return ['batch', reason];
  if (checkpoint?.verdict === 'refused')
    return ['failed', 'The WMS refuses the request. It is tried again, but something probably needs mending.'];
  if (cause === 'held' || cause === 'blocked' || cause === 'outage' || cause === 'pressure') return ['backoff', reason];
  const failed = checkpoint?.verdict !== undefined && checkpoint.verdict !== 'healthy';
  if (cause === 'unowned') return [failed ? 'backoff' : 'deferred', reason];
  if (failed) return ['backoff', 'The last poll failed, and will be tried again.'];
  return [
    (checkpoint?.lane?.interval ?? 0) > endpoint.minInterval ? 'backoff' : 'polling',
    checkpoint?.reason ?? 'The first poll is under way.',
  ];
}

/** A source's state as Redis has it, which is the same from any replica or command. */
export async function readStatus(store: SourceStore, source: Source, clock: Clock): Promise<SourceStatus> {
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
  const situation = situationOf(
    source,
    owner ? (report ?? { cause: 'calm', reason: 'Polling has just begun.' }) : undefined,
    controls.hold.until,
    now,
  );
  const endpoints = source.endpoints.map((endpoint): EndpointStatus => {
    const checkpoint = checkpoints.get(endpoint.name);
    const [state, reason] = stateOf(source, endpoint, checkpoint, { ...situation, controls, now });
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
      last_error: checkpoint?.lastError ?? null,
      last_success: checkpoint?.succeededAt ? new Date(checkpoint.succeededAt).toISOString() : null,
      data_age_seconds: checkpoint?.freshAsOf ? round((now - checkpoint.freshAsOf) / SECOND, 1) : null,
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
    dead_letters: deadLetters,
    undelivered,
    readers,
    velocity,
    slots: source.velocity.slots !== undefined,
    endpoints,
  };
}
