import { round } from '../../base/support/numbers.ts';
import { DAY, formatDuration, SECOND } from '../../base/support/units.ts';
import type { Histogram } from '../pacing/scanners/histogram.ts';
import type { Waits } from '../pacing/scanners/wait-test.ts';
import { type Comparison, MIN_CALLS, MIN_PAIRS, type Ratio } from './comparison.ts';

export interface Distribution {
  scans: number;
  /** Further scans, which got a 5xx, a 429 or no answer. */
  failed: number;
  mean_ms: number | null;
  /** By percentile. */
  ms: Record<string, number | null>;
}

/** What `impact --json` prints. The names are published. */
export interface Impact {
  source: string;
  from: string;
  seconds: number;
  block_seconds: number;
  measured_by: 'access_log' | 'url';
  scans: number;
  polling: Distribution;
  resting: Distribution;
  p95: Ratio | Record<keyof Ratio, null>;
  mean: Ratio | Record<keyof Ratio, null>;
  max_slowdown: number;
  /**
   * Our requests, the share of the polling blocks for which one was in the WMS, and their share of all logged requests'
   * time.
   */
  requests: number;
  busy_share: number;
  wms_time_share: number | null;
  verdict: 'harmless' | 'harmful' | 'undecided';
  /** For `undecided`: about how long a run would have to be. Null where no run is likely to decide. */
  decision_seconds: number | null;
  summary: string;
  warnings: string[];
}

export const PERCENTILES = [10, 25, 50, 75, 90, 95, 99];
const UNSEEN_WAITS = {
  left_out: 'the log leaves out the wait for a worker. Use the log of a proxy in front of the server',
  unknown:
    'our own requests do not show that the log includes the wait for a worker. Log the user agent, and let the daemon read the log too',
};
const NO_RATIO = { ratio: null, low: null, high: null };

function distributionOf(durations: Histogram, failed: number): Distribution {
  const known = (ms: number): number | null => (Number.isNaN(ms) ? null : round(ms, 2));
  const ms = Object.fromEntries(
    PERCENTILES.map((percent) => [`p${percent}`, known(durations.quantile(percent / 100))]),
  );
  return { scans: durations.count, failed, mean_ms: known(durations.mean), ms };
}

/** An interval narrows with the root of the time. */
function timeToDecide({ ratio, high }: Ratio, limit: number, ms: number): number | null {
  const needed = ms * 1.2 * (Math.log(high / ratio) / Math.log(limit / ratio)) ** 2;
  return needed < 7 * DAY ? Math.ceil(needed / SECOND) : null;
}

/** Says so where more scans failed with polling than chance would explain. */
function excessFailures({ polling, resting, failed }: Comparison): string | undefined {
  const withPolls = polling.count + failed.polling;
  const without = resting.count + failed.resting;
  const expected = ((failed.polling + failed.resting) * withPolls) / (withPolls + without);
  if (!(failed.polling > expected + 2 * Math.sqrt(expected))) return undefined;
  return `${failed.polling} of ${withPolls} scans failed with polling, and ${failed.resting} of ${without} without`;
}

export interface Caveats {
  /** Why the blocks may not have differed as planned. No verdict is given then. */
  doubt?: string | undefined;
  /** Latencies that may leave out a queue can show harm, but not that there is none. */
  waits?: Waits;
}

export function judge(
  comparison: Comparison,
  maxSlowdown: number,
  ms: number,
  { doubt, waits = 'included' }: Caveats,
): Pick<Impact, 'scans' | 'polling' | 'resting' | 'p95' | 'mean' | 'verdict' | 'decision_seconds' | 'summary'> {
  const { polling, resting, failed, ratios } = comparison;
  const measured = {
    scans: polling.count + resting.count,
    polling: distributionOf(polling, failed.polling),
    resting: distributionOf(resting, failed.resting),
  };
  const undecided = {
    ...measured,
    ...(ratios ?? { p95: NO_RATIO, mean: NO_RATIO }),
    verdict: 'undecided',
    decision_seconds: null,
  } as const;
  if (doubt) return { ...undecided, summary: `Undecided: ${doubt}.` };
  const limit = 1 + maxSlowdown;
  const isHarmful = ratios !== undefined && ratios.p95.low > limit;
  const failures = excessFailures(comparison);
  if (failures && !isHarmful)
    return { ...undecided, summary: `Undecided by latency, but polling seems to make scans fail: ${failures}.` };
  if (!ratios)
    return {
      ...undecided,
      summary: `Undecided: an interval needs ${MIN_PAIRS} pairs of blocks, and ${MIN_CALLS} scans on each side.`,
    };
  const { ratio, low, high } = ratios.p95;
  const found = `with polling, the scanners' p95 was ${ratio.toFixed(2)} times that without (90% interval ${low.toFixed(2)} to ${high.toFixed(2)})`;
  if (waits !== 'included' && !isHarmful)
    return { ...undecided, summary: `Undecided: ${found}, but ${UNSEEN_WAITS[waits]}, or give --url.` };
  if (high <= limit)
    return {
      ...undecided,
      verdict: 'harmless',
      summary: `Harmless: ${found}, which is within the limit of ${limit.toFixed(2)}.`,
    };
  if (isHarmful)
    return {
      ...undecided,
      verdict: 'harmful',
      summary: `Harmful: ${found}, which is above the limit of ${limit.toFixed(2)}.`,
    };
  const seconds = timeToDecide(ratios.p95, limit, ms);
  const outlook = seconds
    ? `a run of about ${formatDuration(seconds * SECOND)} may decide`
    : 'the ratio is too close to it for a longer run to decide';
  return {
    ...undecided,
    decision_seconds: seconds,
    summary: `Undecided: ${found}, which holds the limit of ${limit.toFixed(2)}; ${outlook}.`,
  };
}
