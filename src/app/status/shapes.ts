// The status as `/v1/status` and `pickpace status --json` give it. The names are published.
import type { Audit, Checkpoint, Reconciliation } from '../../polling/poller/checkpoint.ts';
import type { Counts } from '../../store/source-store.ts';
import type { SourceReport } from './report.ts';

export const HEALTHS = ['ok', 'paused', 'failing'] as const;
export type Health = (typeof HEALTHS)[number];

export const STATES = [
  'polling',
  'backoff',
  'deferred',
  'batch',
  'reconciling',
  'paused',
  'failed',
  'import_only',
] as const;
export type State = (typeof STATES)[number];

export interface EndpointStatus {
  name: string;
  state: State;
  reason: string;
  interval_seconds: number;
  watermark: string | null;
  /** How the last poll that read to an end was shown to be complete, or `none` where it could not be. */
  evidence: NonNullable<Checkpoint['evidence']> | null;
  /** Why its latest request or poll failed, when, and when it is tried again. */
  last_error: string | null;
  last_error_at: string | null;
  next_try: string | null;
  last_success: string | null;
  data_age_seconds: number | null;
  /** For a child: the age of its oldest answer. `data_age_seconds` is that of the list of parents. */
  oldest_answer_seconds: number | null;
  /** After an edit that has left old records behind: what to run. */
  needs_resync: string | null;
  validation_failure_rate: number;
  records: Counts;
  last_reconciliation: Reconciliation | null;
  last_audit: Audit | null;
}

export interface SourceStatus {
  name: string;
  owner: string | null;
  health: Health;
  /** What sets the pace. */
  cause: SourceReport['cause'] | 'held' | 'blackout';
  reason: string;
  /** While the WMS has asked to be left alone. */
  held_until: string | null;
  /** The scanners' own requests over the last minute. Null where `pacing.access_log` shows none. */
  scanners: NonNullable<SourceReport['scanners']> | null;
  dead_letters: number;
  undelivered: number;
  readers: SourceReport['readers'];
  /** Whether any endpoint feeds velocity. */
  velocity: boolean;
  /** Whether `velocity.slots`, `velocity.items` and `velocity.owner` are set. */
  slots: boolean;
  items: boolean;
  owners: boolean;
  /** The warehouse's own zone. */
  timezone: string;
  endpoints: EndpointStatus[];
}
