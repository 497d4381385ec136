import type { Conventions } from '../../base/decode/spelling.ts';
import type { Validators } from '../../base/http/headers.ts';
import type { PollVerdict } from '../../base/http/outcome.ts';
import type { Identity } from '../../store/identity.ts';
import type { AuditReport } from '../ingest/auditor.ts';
import type { EndpointPaceState } from '../pacing/endpoint-pace.ts';
import type { Shape } from '../records/drift.ts';
import type { Evidence } from '../scan/verdict.ts';
import type { Marks } from '../scan/watermark.ts';
import type { PageLengths } from '../wms/paging/page-size.ts';
import type { SyncPoint } from '../wms/paging/sync-point.ts';

/**
 * How a poll was shown to be complete. `not_needed`: the next poll or sweep would find a row that was missed.
 * `none`: it could not be shown.
 */
export type PollEvidence = Evidence | 'not_needed' | 'none';

export interface Reconciliation {
  at: string;
  cause: 'failed_validation' | 'schedule';
  /** Records that the reread found missing or changed; and of those, the changed. */
  missing: number;
  changed?: number;
  checked?: number;
  /** Dead letters that passed on replay. */
  replayed: number;
}

export interface Audit extends AuditReport {
  at: string;
  repaired: boolean;
}

/** One finished poll, as the console shows it. */
export interface PollSummary {
  at: string;
  seconds: number;
  /** Its first request, with no secrets. */
  request: string | null;
  pages: number;
  received: number;
  published: number;
  dead: number;
  /** Rows that `where` dropped, and lines that are no records. Older owners leave it out. */
  filtered?: number;
  evidence: PollEvidence | null;
  error: string | null;
}

/** All that is remembered of one endpoint. Times are epoch milliseconds; positions are text. The names are stored. */
export interface Checkpoint extends Marks, Identity {
  selection: string;
  mapping?: string | undefined;
  meaning?: string | undefined;
  /** An edit has left records or dead letters that a fresh install would not have, until the next resync. */
  needsResync?: boolean | undefined;
  /** For a child: whether it must ask again for every parent, and when it last began to. */
  owesAllParents?: boolean | undefined;
  askedAllParentsAt?: number | undefined;
  /** How far it had been read at each recent change of `selection`. */
  editedAt?: string[] | undefined;
  /** Under `incremental.token`: where the next poll starts. */
  token?: SyncPoint | undefined;
  /** Our own time when the watermark last moved. */
  movedAt?: number | undefined;
  /** Versions that were stored before this time cannot be compared with later ones. */
  renumberedAt?: number | undefined;
  /** For sequence numbers: the hash of the key of the row at the watermark. */
  newestKey?: number | undefined;

  /** What the answers so far have shown of how numbers and dates are written. */
  conventions?: Conventions | undefined;
  /** Why rows below the watermark may be missing. It stays until a person sets the watermark. */
  doubt?: string | undefined;
  /** For the target of a lookup: the key that its records are stored under, and since when. */
  lookupTable?: { key: string[]; since: number } | undefined;
  formerKey?: { fields: string[]; until: number } | undefined;
  /** The watermark after the last healthy poll, after the last reconciliation, and after the one before that. */
  healthyUpTo?: string | undefined;
  reconciledUpTo?: string | undefined;
  reconciledBefore?: string | undefined;
  /** Until then `sorted` is not believed. */
  unsortedUntil?: number | undefined;
  /** Whole, non-empty polls so far. */
  round: number;
  createdAt: number;
  validators?: (Validators & { formerEtag?: string | undefined; query: string; at: number }) | undefined;
  pageSize?: number | undefined;
  pageLengths?: PageLengths | undefined;
  /** Names the request that the pace was learned with. */
  request?: string | undefined;
  /** The endpoint's pace. */
  lane?: EndpointPaceState | undefined;
  /** The last 100 new records: 1 for an invalid one, 0 for a valid one. */
  recent: string;
  failedValidations: number;
  /** While too many of the WMS's rows are invalid: why, and under which config. */
  invalidRows?: { error: string; signature: string } | undefined;
  /** A reread that is owed. It outlasts the healthy trial that resumes polling. */
  gap?: { from: string | undefined } | undefined;
  reconciledAt: number;
  reconciliation?: Reconciliation | undefined;
  audit?: Audit | undefined;
  shape?: Shape | undefined;
  /** How the last poll that read to an end was shown to be complete, or `none` where it could not be. */
  evidence?: PollEvidence | undefined;
  verdict?: PollVerdict | undefined;
  lastError?: string | undefined;
  /** When the last complete poll began: everything older is in the stream. */
  freshAsOf?: number | undefined;
  succeededAt?: number | undefined;
  /** When keys past the dedup retention were last expired. */
  sweptAt: number;
  /** The pace and its reason, for the status. */
  interval?: number | undefined;
  reason?: string | undefined;
}

export const FAILURES_TO_RECONCILE = 3;
export const FIRST_ROUND = 1;

export function invalidShare({ recent }: Pick<Checkpoint, 'recent'>): number {
  return recent === '' ? 0 : recent.replaceAll('0', '').length / recent.length;
}

export function isReconciling({ failedValidations }: Checkpoint): boolean {
  return failedValidations >= FAILURES_TO_RECONCILE;
}
