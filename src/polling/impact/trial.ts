import type { Source } from '../../base/config/settings.ts';
import { OperationalError } from '../../base/support/errors.ts';
import { round } from '../../base/support/numbers.ts';
import { formatDuration, MINUTE, SECOND } from '../../base/support/units.ts';
import { ignore, rest, Tasks } from '../../base/support/waiting.ts';
import type { SourceStore } from '../../store/source-store.ts';
import { REPORT_PERIOD, type Sample } from '../pacing/sample.ts';
import type { Waits } from '../pacing/scanners/wait-test.ts';
import { isWithin } from '../pacing/schedule.ts';
import { ScanCounts } from './comparison.ts';
import type { Meter } from './meters.ts';
import { Plan } from './plan.ts';
import { type Impact, judge } from './result.ts';

export interface TrialOptions {
  source: Source;
  /** The source's own, and those of the others in its pacing group. */
  stores: SourceStore[];
  meter: Meter;
  length: number;
  block: number;
  /** Ends the trial early. What was measured is still judged. */
  signal: AbortSignal;
  onProgress(share: number): void;
}

/**
 * The owner is told only of the rests this far ahead. So if this process is killed, polling goes on after that long.
 */
const LOOK_AHEAD_MS = 5 * SECOND;
/** Time for the owner to hear of the first rest, and for the last scans to reach the log. */
const MARGIN_MS = 2 * SECOND;
/** A server may hold its log's lines back for this long. */
const BUFFER_PATIENCE_MS = MINUTE;
/** A few requests may begin in a rest, as when the owner changes. */
const STRAY_SHARE = 0.2;
const NO_STATUS = "The log's format has no status, so scans that failed cannot be told from those that were answered.";

/** What the owners reported of their polling during the trial. */
class Polling {
  requests = 0;
  requestMs = 0;
  readonly #intervals = { count: 0, seconds: 0, longest: 0 };
  /** When each report with a request in it was made. */
  readonly #activeAt: number[] = [];
  readonly #readUpTo = new Map<SourceStore, number>();

  get meanInterval(): number {
    return (this.#intervals.seconds * SECOND) / this.#intervals.count;
  }

  async update(store: SourceStore, { start, end }: Plan): Promise<void> {
    const samples = (await store.history<Sample>()).filter(
      ({ at }) => at > (this.#readUpTo.get(store) ?? start) && at <= end + MARGIN_MS,
    );
    for (const { at, requests, request_ms: ms = 0, interval_seconds: interval } of samples) {
      this.#readUpTo.set(store, at);
      this.requests += requests;
      this.requestMs += ms;
      this.#intervals.count++;
      this.#intervals.seconds += interval;
      this.#intervals.longest = Math.max(this.#intervals.longest, interval * SECOND);
      if (requests > 0) this.#activeAt.push(at);
    }
  }

  /** The longest time with no request, if neither two rests in a row nor the pace can explain it. */
  stoppage({ start, block }: Plan, end: number): number | undefined {
    const times = [start, ...this.#activeAt.toSorted((a, b) => a - b), end];
    const longest = times.reduce((most, time, at) => Math.max(most, time - (times[at - 1] ?? time)), 0);
    return longest > 2 * (block + this.#intervals.longest + REPORT_PERIOD) + MARGIN_MS ? longest : undefined;
  }
}

/** With `--url` the trial sends requests itself, so it must not go on either. */
async function throwIfHalted({ name, endpoints, schedule }: Source, store: SourceStore): Promise<void> {
  const { isPaused } = await store.controls();
  if (endpoints.every((endpoint) => !endpoint.polled || isPaused(endpoint.name)))
    throw new OperationalError(`${name} is paused, so there is no polling to measure.`);
  if (isWithin(schedule, 'blackout', Date.now()))
    throw new OperationalError(`${name} is in a blackout, so there is no polling to measure.`);
}

function doubtOf(
  polling: Polling,
  stoppage: number | undefined,
  logged: Record<'polling' | 'resting', number>,
  meter: Meter,
): string | undefined {
  if (polling.requests === 0) return 'Pickpace sent no request during the run, so there was nothing to compare';
  if (stoppage)
    return `Pickpace sent no request for ${formatDuration(stoppage)} of the run, so it did not poll as usual`;
  const strayed = logged.resting > STRAY_SHARE * logged.polling + 2;
  return (
    meter.doubt() ??
    (strayed
      ? 'Pickpace also sent requests during the rests. Give all sources on this WMS one pacing.group'
      : undefined)
  );
}

/**
 * Has the source's owner poll in some blocks of time and rest in others, and compares the scanners' latency between
 * them.
 */
export async function runTrial({
  source,
  stores,
  meter,
  length,
  block,
  signal,
  onProgress,
}: TrialOptions): Promise<Impact> {
  const [store] = stores;
  if (!(store && (await store.owner())))
    throw new OperationalError(`No daemon is polling ${source.name}. Start one with "pickpace run".`);
  await throwIfHalted(source, store);
  await meter.next(signal);
  const plan = new Plan(
    Math.ceil((Date.now() + MARGIN_MS) / SECOND) * SECOND,
    block,
    Math.floor(length / block / 2),
    Math.random,
  );
  const tally = new ScanCounts(plan);
  const polling = new Polling();
  const logged = { polling: 0, resting: 0 };
  const failure = new AbortController();
  const tasks = new Tasks((error) => failure.abort(error));
  tasks.repeat('rests', async (stop) => {
    await throwIfHalted(source, store);
    await Promise.all(
      stores.map((each) => each.requestRests(plan.restsBetween(Date.now(), Date.now() + LOOK_AHEAD_MS))),
    );
    await Promise.all(stores.map((each) => polling.update(each, plan)));
    onProgress(Math.min(1, (Date.now() - plan.start) / (plan.end - plan.start)));
    await rest(SECOND, stop);
  });
  const isLog = meter.kind === 'access_log';
  let loggedUpTo = 0;
  const mayBeBuffered = (): boolean => isLog && loggedUpTo < plan.end && Date.now() < plan.end + BUFFER_PATIENCE_MS;
  try {
    while ((Date.now() < plan.end + MARGIN_MS || mayBeBuffered()) && !signal.aborted) {
      failure.signal.throwIfAborted();
      for (const { arrivedAt, duration, own, failed } of await meter.next(signal)) {
        const place = plan.placeOf(arrivedAt);
        loggedUpTo = Math.max(loggedUpTo, arrivedAt + duration);
        if (!own) tally.add(arrivedAt, duration, failed);
        else if (place && !(place.side === 'resting' && place.isSettling)) logged[place.side]++;
      }
    }
  } finally {
    await tasks.close();
    await Promise.all(stores.map((each) => each.requestRests([]).catch(ignore)));
  }
  const ms = Math.max(1, Math.min(Date.now(), plan.end) - plan.start);
  const pollsAreRare = polling.meanInterval > block;
  const rare = `Polls are ${formatDuration(polling.meanInterval || 0)} apart, so they bunch after each rest, and the harm is overstated. Give a longer --block.`;
  const { hasStatus = true } = (isLog && source.pacing.accessLog?.format) || {};
  const { logWaits = 'unknown' } = (await store.meta<{ logWaits?: Waits }>('status')) ?? {};
  const doubt = doubtOf(polling, polling.stoppage(plan, plan.start + ms), logged, meter);
  return {
    source: source.name,
    from: new Date(plan.start).toISOString(),
    seconds: Math.round(ms / SECOND),
    block_seconds: block / SECOND,
    measured_by: meter.kind,
    ...judge(tally.compare(polling.meanInterval > block / 2, Math.random), source.pacing.maxSlowdown, ms, {
      doubt,
      waits: isLog ? logWaits : 'included',
    }),
    max_slowdown: source.pacing.maxSlowdown,
    requests: polling.requests,
    busy_share: round(polling.requestMs / (ms / 2), 4),
    wms_time_share: meter.ownShare(),
    warnings: [...(pollsAreRare ? [rare] : []), ...(hasStatus ? [] : [NO_STATUS])],
  };
}
