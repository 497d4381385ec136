import type { Source } from '../config/settings.ts';
import type { Sample } from '../status/report.ts';
import type { SourceStore } from '../store/source-store.ts';
import { OperationalError } from '../support/errors.ts';
import { round } from '../support/numbers.ts';
import { formatDuration, SECOND } from '../support/units.ts';
import { ignore, rest, Tasks } from '../support/waiting.ts';
import { Tally } from './comparison.ts';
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

/** The owner is told only of the rests this far ahead. So if this process is killed, polling goes on after that long. */
const LOOK_AHEAD_MS = 5 * SECOND;
/** Time for the owner to hear of the first rest, and for the last scans to reach the log. */
const MARGIN_MS = 2 * SECOND;
/** A few requests may begin in a rest, as when the owner changes. */
const STRAY_SHARE = 0.2;

/** What the owners reported of their polling during the trial. */
class Polling {
  requests = 0;
  requestMs = 0;
  readonly #intervals = { count: 0, seconds: 0 };
  readonly #readUpTo = new Map<SourceStore, number>();

  get meanInterval(): number {
    return (this.#intervals.seconds * SECOND) / this.#intervals.count;
  }

  async update(store: SourceStore, { start, end }: Plan): Promise<void> {
    const samples = (await store.history<Sample>()).filter(({ at }) => at > (this.#readUpTo.get(store) ?? start) && at <= end + MARGIN_MS);
    for (const { at, requests, request_ms: ms = 0, interval_seconds: interval } of samples) {
      this.#readUpTo.set(store, at);
      this.requests += requests;
      this.requestMs += ms;
      this.#intervals.count++;
      this.#intervals.seconds += interval;
    }
  }
}

function doubtOf(polling: Polling, logged: Record<'polling' | 'resting', number>, meter: Meter): string | undefined {
  if (polling.requests === 0) return 'Pickpace sent no request during the run, so there was nothing to compare';
  const strayed = logged.resting > STRAY_SHARE * logged.polling + 2;
  return (
    meter.doubt() ?? (strayed ? 'Pickpace also sent requests during the rests. Give all sources on this WMS one pacing.group' : undefined)
  );
}

/** Has the source's owner poll in some blocks of time and rest in others, and compares the scanners' latency between them. */
export async function runTrial({ source, stores, meter, length, block, signal, onProgress }: TrialOptions): Promise<Impact> {
  if (!(await stores[0]?.owner())) throw new OperationalError(`No daemon is polling ${source.name}. Start one with "pickpace run".`);
  await meter.next(signal);
  const plan = new Plan(Math.ceil((Date.now() + MARGIN_MS) / SECOND) * SECOND, block, Math.floor(length / block / 2), Math.random);
  const [tally, polling] = [new Tally(plan), new Polling()];
  const logged = { polling: 0, resting: 0 };
  const failure = new AbortController();
  const tasks = new Tasks((error) => failure.abort(error));
  tasks.repeat('rests', async (stop) => {
    await Promise.all(stores.map((store) => store.requestRests(plan.restsBetween(Date.now(), Date.now() + LOOK_AHEAD_MS))));
    await Promise.all(stores.map((store) => polling.update(store, plan)));
    onProgress((Date.now() - plan.start) / (plan.end - plan.start));
    await rest(SECOND, stop);
  });
  try {
    while (Date.now() < plan.end + MARGIN_MS && !signal.aborted) {
      failure.signal.throwIfAborted();
      for (const { arrivedAt, duration, own } of await meter.next(signal)) {
        const place = plan.placeOf(arrivedAt);
        if (!own) tally.add(arrivedAt, duration);
        else if (place && !(place.side === 'resting' && place.isSettling)) logged[place.side]++;
      }
    }
  } finally {
    await tasks.close();
    await Promise.all(stores.map((store) => store.requestRests([]).catch(ignore)));
  }
  const ms = Math.max(1, Math.min(Date.now(), plan.end) - plan.start);
  const pollsAreRare = polling.meanInterval > block;
  const rare = `Polls are ${formatDuration(polling.meanInterval || 0)} apart, so they bunch after each rest, and the harm is overstated. Give a longer --block.`;
  return {
    source: source.name,
    from: new Date(plan.start).toISOString(),
    seconds: Math.round(ms / SECOND),
    block_seconds: block / SECOND,
    measured_by: meter.kind,
    ...judge(tally.compare(polling.meanInterval > block / 2, Math.random), source.pacing.maxSlowdown, ms, doubtOf(polling, logged, meter)),
    max_slowdown: source.pacing.maxSlowdown,
    requests: polling.requests,
    busy_share: round(polling.requestMs / (ms / 2), 4),
    wms_time_share: meter.ownShare(),
    warnings: pollsAreRare ? [rare] : [],
  };
}
