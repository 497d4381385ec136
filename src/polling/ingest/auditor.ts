import type { Position } from '../../base/config/settings.ts';
import { keyHash, valueHash } from '../../base/support/fingerprint.ts';
import type { Batch, Prepared } from '../records/batch.ts';
import { SeenKeys } from '../records/seen-keys.ts';
import type { DedupVerdict, EndpointStore } from '../state/endpoint-store.ts';
import { packRows } from '../state/packed-rows.ts';

export const SAMPLE_KEYS = 10;

export interface AuditFindings {
  checked: number;
  missing: number;
  changed: number;
  /** Rows that polling has yet to reach. Older owners leave it out. */
  not_checked?: number;
  /** The first few of each. */
  missing_keys: string[];
  changed_keys: string[];
}

export interface SurplusFindings {
  /**
   * The records of the range in the stream, and of those the ones that the WMS no longer lists or `where` now drops.
   */
  held: number;
  surplus: number;
  surplus_keys: string[];
  /** Records that were published before this are not known. Null where the stream is empty. */
  surplus_since: string | null;
  /** Records that lack the incremental field, and so are in no range. */
  unplaced: number;
  /** Records that stay: older than all that the WMS lists, from a file, or possibly a row that has no key yet. */
  archived: number;
  imported: number;
  unverified: number;
  /** Records under a former name or key, which a resync publishes under today's. */
  moved: number;
}

export interface RepairFindings {
  pruned: number;
  prune_refused: boolean;
  /** Rows that are invalid now, and dead letters that no longer stand for one. */
  invalid: number;
  withdrawn: number;
  /** Where the read began, and whether the stream has lost entries to its retention. */
  from: string | null;
  trimmed: boolean;
  /** Why the request for some parent failed. */
  parent_error: string | undefined;
}

/** What an audit has found so far. Surplus is known only after a complete read. */
export type AuditReport = AuditFindings & Partial<SurplusFindings & RepairFindings>;

/** How far polling has come. Where both are undefined, every row should have been published. */
export interface Polled {
  /** Later rows are not checked. */
  watermark: Position | undefined;
  /** Later rows that differ are not counted, since the next sweep of the lookback will find them. */
  settled: Position | undefined;
  /** See CommitFacts. */
  outranksAfter(): number;
}

/** Compares rows that are read again with what was published, and counts the differences. */
export class Auditor {
  readonly findings: AuditFindings = {
    checked: 0,
    missing: 0,
    changed: 0,
    not_checked: 0,
    missing_keys: [],
    changed_keys: [],
  };
  readonly #store: Pick<EndpointStore, 'compare'>;
  readonly #polled: Polled;
  /** A scan may read a row more than once. */
  readonly #seen = new SeenKeys();

  constructor(store: Pick<EndpointStore, 'compare'>, polled: Polled) {
    this.#store = store;
    this.#polled = polled;
  }

  async check({ records }: Batch): Promise<void> {
    this.count(records, await this.compare(records));
  }

  async compare(records: Prepared[]): Promise<DedupVerdict[]> {
    const parts = packRows(records).map((rows) => this.#store.compare(rows, this.#polled.outranksAfter()));
    return (await Promise.all(parts)).flat();
  }

  count(records: Prepared[], fates: string[]): void {
    const { findings } = this;
    const { watermark = Infinity, settled = Infinity } = this.#polled;
    for (const [at, { key, text, fingerprint, version }] of records.entries()) {
      if (this.#seen.meet(key === '' ? valueHash(text) : keyHash(fingerprint)) !== 'first') continue;
      const fate = fates[at];
      const differs = fate === 'missing' || fate === 'changed';
      if (version > watermark || (differs && version > settled)) {
        findings.not_checked = (findings.not_checked ?? 0) + 1;
        continue;
      }
      findings.checked++;
      if (differs && ++findings[fate] <= SAMPLE_KEYS) findings[`${fate}_keys`].push(key);
    }
  }
}
