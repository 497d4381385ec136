import { setMaxListeners } from 'node:events';
import { prerequisitesOf } from '../../base/config/relations.ts';
import type { Settings, Source } from '../../base/config/settings.ts';
import { OperationalError, UsageError } from '../../base/support/errors.ts';
import type { Services } from '../../base/support/services.ts';
import { formatDuration, MINUTE, SECOND } from '../../base/support/units.ts';
import { sleep } from '../../base/support/waiting.ts';
import { isWithin } from '../../polling/pacing/schedule.ts';
import type { EndpointPoller, PollResult } from '../../polling/poller/endpoint-poller.ts';
import { closeSinks, type OpenSink, openSinks } from '../../sinks/sinks.ts';
import { FULL } from '../../store/client.ts';
import { Lease } from '../../store/lease.ts';
import { type Counts, countsFrom, noCounts } from '../../store/source-store.ts';
import type { Store } from '../../store/store.ts';
import { previewEdits } from './edits.ts';
import { causeOf, replicaName } from './replica.ts';
import { ROLES } from './roles.ts';
import { Session } from './session.ts';

const MAX_HOLD_MS = 5 * MINUTE;

export interface EndpointResult extends Counts {
  source: string;
  endpoint: string;
  /** `invalid`: it was read completely, but every record was invalid, or more than `max_invalid`. */
  result: 'ok' | 'invalid' | 'skipped' | 'failed';
  /** How the poll was shown to be complete, or `none`. */
  evidence: NonNullable<PollResult['evidence']> | null;
  /** Why it failed or was skipped, or why rows did not become records. */
  detail: string | null;
}

export interface OnceResult {
  endpoints: EndpointResult[];
  /** Failures that are no endpoint's own. */
  problems: string[];
}

function unpolled(source: string, endpoint: string, result: 'skipped' | 'failed', detail: string): EndpointResult {
  return { source, endpoint, result, ...noCounts(), evidence: null, detail };
}

/** For an endpoint that was polled again because a lookup missed a key in it. */
function addUp(first: EndpointResult, second: EndpointResult): EndpointResult {
  const counts = countsFrom((name) => String(first[name as keyof Counts] + second[name as keyof Counts]));
  return { ...(second.result === 'failed' ? second : first), ...counts };
}

async function waitForLease(store: Store, source: Source, signal: AbortSignal): Promise<Lease> {
  const replica = replicaName();
  const { lease: duration } = store.settings;
  for (const deadline = performance.now() + duration; ; await sleep(50, signal)) {
    const acquired = await Lease.acquire(store.source(source.name), replica, duration);
    if (acquired.lease) return acquired.lease;
    if (performance.now() > deadline)
      throw new OperationalError(
        `another replica (${acquired.owner}) owns the source and is polling it. If that is your "pickpace run", reload it instead`,
      );
  }
}

/** What keeps the source from being read, once it has done so for too long. */
function standstill({ scheduler, blocked, answeredAt, pollers }: Session, now: number): string | undefined {
  if (now - answeredAt < MAX_HOLD_MS) return undefined;
  if (scheduler.hold.until > now)
    return `the WMS has asked to be left alone for ${formatDuration(scheduler.hold.until - now)} more`;
  if (scheduler.breaker.open) return `the WMS has been failing for ${formatDuration(now - answeredAt)}`;
  return (
    blocked ??
    ([...pollers.values()].some(({ limiter }) => limiter.isDeferred())
      ? 'a blackout or the peak began during the poll'
      : undefined)
  );
}

function reasonToSkip({ source, controls }: Session, { reader, limiter }: EndpointPoller): string | undefined {
  const { endpoint, clock } = reader.destination;
  if (!endpoint.polled) return 'it only takes imports';
  if (controls.isPaused(endpoint.name)) return 'paused';
  if (isWithin(source.schedule, 'blackout', clock.now())) return 'in a blackout';
  if (limiter.isUnderPressure()) return 'pacing.pressure is above its limit';
  return limiter.isDeferred() ? 'low priority, and this is the peak' : undefined;
}

/** Polls the endpoints side by side, each after its parent and after those that it looks in. */
async function pollAll(session: Session): Promise<EndpointResult[]> {
  const { signal } = session.failure;
  const started = new Map<EndpointPoller, Promise<EndpointResult>>();
  const pollOne = async (poller: EndpointPoller): Promise<EndpointResult> => {
    const { source, endpoint } = poller.reader.destination.monitor.labels;
    await Promise.all(
      prerequisitesOf(poller.reader.destination.endpoint)
        .flatMap((name) => session.pollers.get(name) ?? [])
        .map(resultFor),
    );
    const skipped = reasonToSkip(session, poller);
    if (skipped) return unpolled(source, endpoint, 'skipped', skipped);
    try {
      const { counts, evidence = null, error, invalid, remark } = await poller.poll(signal, true);
      return {
        source,
        endpoint,
        result: error ? 'failed' : invalid ? 'invalid' : 'ok',
        ...counts,
        evidence,
        detail: error ?? remark ?? null,
      };
    } catch (error) {
      session.failure.abort(error);
      return { ...unpolled(source, endpoint, 'failed', causeOf(error)), ...poller.counts };
    }
  };
  const resultFor = (poller: EndpointPoller): Promise<EndpointResult> => {
    const result = started.get(poller) ?? pollOne(poller);
    started.set(poller, result);
    return result;
  };
  setMaxListeners(0, signal);
  await Promise.all([...session.pollers.values()].map(resultFor));
  for (const [poller, first] of started) {
    if (poller.isWanted && !poller.trouble && !signal.aborted)
      started.set(poller, Promise.resolve(addUp(await first, await pollOne(poller))));
  }
  if (!signal.aborted) await session.replayWaiting(signal);
  return Promise.all([...session.pollers.values()].map(resultFor));
}

async function runSession(session: Session, { clock }: Services): Promise<OnceResult> {
  const { failure } = session;
  if (session.heartbeat.full) await session.enforceRetention(failure.signal).then(() => session.renew());
  if (session.heartbeat.full) throw new OperationalError(FULL);
  const watchdog = setInterval(() => {
    const cause = session.heartbeat.full ? FULL : standstill(session, clock.now());
    if (cause) failure.abort(new OperationalError(cause));
  }, 2 * SECOND);
  const endpoints = await pollAll(session).finally(() => clearInterval(watchdog));
  if (failure.signal.aborted)
    return {
      endpoints,
      problems: endpoints.some(({ result }) => result === 'failed') ? [] : [causeOf(failure.signal.reason)],
    };
  const problems = await session.deliveries.flush(failure.signal);
  await session.countVelocity(failure.signal);
  await session.enforceRetention(failure.signal);
  return { endpoints, problems };
}

async function runSource(
  store: Store,
  source: Source,
  sinks: OpenSink[],
  services: Services,
  signal: AbortSignal,
): Promise<OnceResult> {
  let session: Session | undefined;
  const interrupt = (): void => session?.failure.abort(signal.reason);
  try {
    session = await Session.open(await waitForLease(store, source, signal), {
      role: ROLES.once,
      source,
      services,
      sinks,
    });
    signal.addEventListener('abort', interrupt);
    signal.throwIfAborted();
    const { endpoints, problems } = await runSession(session, services);
    return { endpoints, problems: problems.map((problem) => `${source.name}: ${problem}`) };
  } catch (error) {
    return {
      endpoints: source.endpoints.map(({ name }) => unpolled(source.name, name, 'failed', causeOf(error))),
      problems: [],
    };
  } finally {
    signal.removeEventListener('abort', interrupt);
    await session?.close();
  }
}

/** Polls every endpoint once, and flushes the sinks. */
export async function runOnce(
  settings: Settings,
  store: Store,
  services: Services,
  signal: AbortSignal,
): Promise<OnceResult> {
  for (const risk of await store.risks()) services.log.warn(risk);
  await previewEdits(settings, store, services.clock.now()).catch((error: unknown) =>
    error instanceof UsageError ? Promise.reject(error) : [],
  );
  const sinks = await openSinks(settings.sinks, services.secrets);
  const results = await Promise.all(
    settings.sources.map((source) => runSource(store, source, sinks, services, signal)),
  );
  await closeSinks(sinks);
  return {
    endpoints: results.flatMap((result) => result.endpoints),
    problems: results.flatMap((result) => result.problems),
  };
}
