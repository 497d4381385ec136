// The two ways to time the scanners: the WMS's access log, or a request of our own that is like theirs.

import type { Endpoint, Source } from '../../base/config/settings.ts';
import { RequestError } from '../../base/http/request-error.ts';
import { OperationalError } from '../../base/support/errors.ts';
import { round } from '../../base/support/numbers.ts';
import type { Services } from '../../base/support/services.ts';
import { SECOND } from '../../base/support/units.ts';
import { ignore, rest } from '../../base/support/waiting.ts';
import type { TokenStore } from '../../store/tokens.ts';
import { endsOf } from '../pacing/scanners/in-flight.ts';
import type { AccessLog } from '../wms/access-log/access-log.ts';
import { WmsClient } from '../wms/client.ts';

export interface Timed {
  arrivedAt: number;
  duration: number;
  own: boolean;
  failed: boolean;
}

export interface Meter {
  readonly kind: 'access_log' | 'url';
  /** Waits for about a second at most. Throws where nothing can be measured. */
  next(signal: AbortSignal): Promise<Timed[]>;
  /** Our share of the time of all requests, where that is known. */
  ownShare(): number | null;
  /** Why the times may be wrong. */
  doubt(): string | undefined;
  close(): Promise<void>;
}

/** A log whose newest lines are always further than this from our clock is on another one, or in another zone. */
const CLOCK_TOLERANCE_MS = 3 * SECOND;
const PROBLEM_PATIENCE_MS = 10 * SECOND;

export function logMeter(log: AccessLog): Meter {
  const time = { own: 0, scans: 0 };
  let leastLag = Infinity;
  let soundAt = Date.now();
  return {
    kind: 'access_log',
    async next(signal) {
      // Whole seconds are read completely, so that the lines of one can be spread over it.
      await rest(SECOND - (Date.now() % SECOND), signal);
      const requests = await log.read();
      if (!log.problem) soundAt = Date.now();
      if (Date.now() - soundAt > PROBLEM_PATIENCE_MS)
        throw new OperationalError(`pacing.access_log is of no use: ${log.problem}.`);
      const ends = endsOf(requests);
      leastLag = Math.min(leastLag, Date.now() - (ends.at(-1) ?? -Infinity));
      // Whole milliseconds are spread over their millisecond, or a quick scan's p95 could move only in large steps.
      const blur = requests.every(({ duration }) => Math.abs(duration - Math.round(duration)) < 1e-6) ? 1 : 0;
      return requests.map(({ duration, own, failed = false }, at) => {
        time[own ? 'own' : 'scans'] += duration;
        return {
          arrivedAt: (ends[at] ?? 0) - duration,
          duration: Math.abs(duration + blur * (Math.random() - 0.5)),
          own,
          failed,
        };
      });
    },
    ownShare: () => (time.own > 0 ? round(time.own / (time.own + time.scans + log.otherMs), 4) : null),
    doubt: () =>
      Number.isFinite(leastLag) && Math.abs(leastLag) > CLOCK_TOLERANCE_MS
        ? `the log's times are ${Math.round(Math.abs(leastLag) / SECOND)} s from this machine's clock, so its scans cannot be told to their blocks`
        : undefined,
    close: () => log.close(),
  };
}

const LEAST_GAP_MS = 100;
/** The mean gap is this many times the first answers' latency, so that the measuring itself is a light load. */
const GAP_FACTOR = 5;

/** `path` lies on the source's origin, and is sent with its credentials. */
export function urlMeter(source: Source, path: string, tokens: TokenStore, { secrets, log }: Services): Meter {
  const url = new URL(path, source.baseUrl);
  const [first] = source.endpoints as [Endpoint];
  const request = { method: 'GET', path: url.href, query: {}, headers: {} } as const;
  const endpoint: Endpoint = {
    ...first,
    request,
    placeholders: new Set(),
    response: { ...first.response, emptyStatus: [] },
  };
  const client = new WmsClient({ ...source, retry: { ...source.retry, attempts: 1 } }, secrets, tokens);
  const acquire = async (): Promise<Record<'complete' | 'cancel', () => void>> => ({
    complete: ignore,
    cancel: ignore,
  });
  const firstLatencies: number[] = [];
  let sent = 0;
  let failed = 0;
  return {
    kind: 'url',
    async next(signal) {
      // The gap must not follow the latest latency, or slow times would get fewer samples.
      const gap = Math.max(
        LEAST_GAP_MS,
        source.pacing.spacing,
        GAP_FACTOR * Math.min(SECOND, ...firstLatencies) * Number(sent > 0),
      );
      await rest(gap * (0.5 + Math.random()), signal);
      const arrivedAt = Date.now();
      sent++;
      try {
        const { answer } = await client.fetch({ endpoint, values: () => ({}), unread: true, acquire, log, signal });
        if (firstLatencies.length < 10) firstLatencies.push(answer.latency);
        return [{ arrivedAt, duration: answer.latency, own: false, failed: false }];
      } catch (error) {
        if (signal.aborted) return [];
        if (!(error instanceof RequestError) || firstLatencies.length === 0 || error.outcome === 'throttled')
          throw error;
        failed++;
        return [{ arrivedAt, duration: Date.now() - arrivedAt, own: false, failed: true }];
      }
    },
    ownShare: () => null,
    doubt: () => (failed > sent / 20 ? `${failed} of ${sent} requests to --url failed` : undefined),
    close: () => client.close(),
  };
}
