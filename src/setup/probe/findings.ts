import type { Endpoint, Source } from '../../base/config/settings.ts';
import type { Json } from '../../base/support/json.ts';
import { SECOND } from '../../base/support/units.ts';
import type { RecordError } from '../../polling/records/record-error.ts';

export interface SampleRecord {
  before: Json;
  /** Null where `where` drops the row, or it is invalid. */
  after: Json;
  errors: RecordError[];
}

export interface ConfigProblems {
  /** Why the config would yield nothing, or only a part. Each names its fix. */
  problems: string[];
  warnings: string[];
}

/** What probing one endpoint showed. */
export interface Findings extends ConfigProblems {
  source: string;
  endpoint: string;
  requests: number;
  latency_ms: { p50: number; p95: number; p99: number } | null;
  /** Each sign of throttling or failure, with how often it came. */
  signs: Record<string, number>;
  conditional: 'works' | 'ignored' | 'not offered' | 'not tried';
  page: { cap: number } | { at_least: number } | null;
  /** The WMS's clock less ours, to within a second. */
  clock_skew_seconds: number | null;
  rows: number;
  invalid: number;
  oldest_first: boolean | null;
  samples: SampleRecord[];
  /** Config keys, each with a value and the reason. */
  suggestions: { key: string; value: string; why: string }[];
}

const seconds = (ms: number): string => `${Math.ceil(ms / SECOND)}s`;

export function suggest(
  findings: Findings,
  source: Source,
  endpoint: Endpoint,
  throttledAt: number | undefined,
): Findings['suggestions'] {
  const { latency_ms: latency, page, clock_skew_seconds: skew, oldest_first: ordered } = findings;
  if (!latency) return [];
  const { incremental, paging } = endpoint;
  const suggestions: Findings['suggestions'] = [];
  const add = (key: string, value: string, why: string): unknown => suggestions.push({ key, value, why });
  add('pacing.min_interval', seconds(Math.max(2 * SECOND, 5 * latency.p50)), 'at least five times the usual latency');
  add('pacing.slow_above', `${Math.max(800, Math.ceil((2 * latency.p95) / 100) * 100)}ms`, 'at least twice the p95');
  if (5 * latency.p99 > source.timeout) add('timeout', seconds(5 * latency.p99), 'five times the p99');
  if (throttledAt)
    add('pacing.max_rate', `${Math.max(1, Math.floor(throttledAt / 2))}/m`, 'half the rate at which it refused');
  if (page && 'cap' in page && page.cap !== paging.size) add('paging.size', String(page.cap), "the server's cap");
  if (incremental && incremental.format !== 'number' && Math.abs(skew ?? 0) * 2 * SECOND > incremental.lookback) {
    add('incremental.lookback', seconds(Math.abs(skew ?? 0) * 2 * SECOND), 'twice the clock skew');
  }
  if (incremental && ordered === true && !incremental.sorted)
    add('incremental.sorted', 'true', 'the rows came oldest first; set it if the request asks for that order');
  if (incremental?.sorted && ordered === false)
    add('incremental.sorted', 'false', 'the rows did not come oldest first');
  return suggestions;
}
