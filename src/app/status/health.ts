// Every verdict on a source or an endpoint is made here, from the latest evidence.
import type { Endpoint, Source } from '../../base/config/settings.ts';
import { formatDuration, plural, SECOND, sentence } from '../../base/support/units.ts';
import { isWithin } from '../../polling/pacing/schedule.ts';
import { type Checkpoint, isReconciling } from '../../polling/poller/checkpoint.ts';
import type { RequestTrouble } from '../../polling/wms/request-watch.ts';
import type { Controls } from '../../store/source-store.ts';
import type { SourceReport } from './report.ts';
import type { EndpointStatus, SourceStatus, State } from './shapes.ts';

const FAILING_CAUSES: SourceStatus['cause'][] = ['outage', 'blocked', 'unowned'];
/** These causes would sound like good news beside a failure: a WMS that refuses also answers quickly. */
const SILENT_ON_FAILURE: SourceStatus['cause'][] = ['calm', 'sharing'];

export const isFailing = ({ state, last_error }: EndpointStatus): boolean =>
  state !== 'paused' && state !== 'import_only' && last_error !== null;

export type Situation = Pick<SourceStatus, 'cause' | 'reason'>;

export function situationOf(source: Source, report: Situation | undefined, holdUntil: number, now: number): Situation {
  if (!report) return { cause: 'unowned', reason: 'No replica is polling this source. Start one with "pickpace run".' };
  if (isWithin(source.schedule, 'blackout', now))
    return { cause: 'blackout', reason: 'Nothing is sent during a blackout.' };
  if (holdUntil > now)
    return { cause: 'held', reason: `The WMS has asked to be left alone for ${formatDuration(holdUntil - now)} more.` };
  return { cause: report.cause, reason: report.reason };
}

/** `failure`: of its latest request. `hanging`: another endpoint, whose request has had no answer. */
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
    hanging,
  }: Situation & { controls: Controls; now: number; failure: RequestTrouble | undefined; hanging?: string | undefined },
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
  const state = (checkpoint?.lane?.interval ?? 0) > endpoint.minInterval ? 'backoff' : 'polling';
  if (hanging) return [state, `It may have to wait, since a request of ${hanging} has had no answer.`];
  if (checkpoint?.invalidRows) return [state, 'It is polled, but too many of its rows are invalid.'];
  return [state, checkpoint?.reason ?? 'The first poll is under way.'];
}

/** An owner renews its lease every second. One that has not for this long is killed or frozen. */
const SILENT_AFTER_MS = 3 * SECOND;

/** Why the holder of a lease does not count as the owner, if it does not. */
export function silenceOf(
  holder: string,
  report: SourceReport | undefined,
  leaseLeftMs: number,
): Situation | undefined {
  const silentMs = (report?.leaseMs ?? 0) - leaseLeftMs;
  if (leaseLeftMs < 0 || silentMs < SILENT_AFTER_MS) return undefined;
  return {
    cause: 'unowned',
    reason: `The owner ${holder} has not been heard from for ${formatDuration(silentMs)}. Any replica can take over in ${formatDuration(leaseLeftMs)}.`,
  };
}

/** The newest evidence against an endpoint: from its request under way, its last poll, or its rows. */
export function errorOf(
  checkpoint: Checkpoint | undefined,
  failure: RequestTrouble | undefined,
): RequestTrouble | undefined {
  const endedAt = checkpoint?.lane?.polledAt ?? 0;
  if (failure && failure.at >= endedAt) return failure;
  const error = checkpoint?.lastError ?? checkpoint?.invalidRows?.error;
  return error === undefined ? undefined : { error, at: endedAt };
}

/** A source's health is that of its worst endpoint or sink, which its reason names first. */
export function judgeHealth({
  cause,
  reason,
  endpoints,
  readers,
}: Pick<SourceStatus, 'cause' | 'reason' | 'endpoints' | 'readers'>): Pick<SourceStatus, 'health' | 'reason'> {
  const polled = endpoints.filter(({ state }) => state !== 'import_only');
  const latestFirst = (a: EndpointStatus, b: EndpointStatus): number =>
    (b.last_error_at ?? '').localeCompare(a.last_error_at ?? '');
  const failing = polled.filter(isFailing).sort(latestFirst);
  const paused = polled.filter(({ state }) => state === 'paused');
  const stuck = readers.filter(({ error }) => error);
  const idle = paused.length === polled.length;
  const among = (some: EndpointStatus[]): string => `${some.length} of ${plural(polled.length, 'endpoint')}`;
  const sentences = [
    failing.length > 1 && `${among(failing)} fail.`,
    failing[0] && sentence(`${failing[0].name} fails: ${failing[0].last_error}`),
    stuck[0] && sentence(`${stuck[0].name} fails: ${stuck[0].error}`),
    polled.length === 0 && 'No endpoint has a request, so this source only takes imports.',
    paused[0] &&
      (idle
        ? 'Every endpoint is paused, so nothing is sent.'
        : paused[1]
          ? `${among(paused)} are paused.`
          : `${paused[0].name} is paused.`),
    !idle && !(failing[0] && SILENT_ON_FAILURE.includes(cause)) && reason,
  ];
  const fails = failing[0] || stuck[0] || (!idle && FAILING_CAUSES.includes(cause));
  return { health: fails ? 'failing' : paused[0] ? 'paused' : 'ok', reason: sentences.filter(Boolean).join(' ') };
}

/** What keeps even a poll that was asked for from going out. */
export function whyPollWaits({ cause, endpoints }: SourceStatus, name: string): string | null {
  const { state, reason = null } = endpoints.find((endpoint) => endpoint.name === name) ?? {};
  const isBarred = state === 'paused' || state === 'deferred' || ['held', 'blocked', 'unowned'].includes(cause);
  return isBarred ? reason : null;
}
