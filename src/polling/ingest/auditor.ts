import type { Position } from '../../base/config/settings.ts';
import { keyHash, valueHash } from '../../base/support/fingerprint.ts';
import type { Batch } from '../records/batch.ts';
import { SeenKeys } from '../records/seen-keys.ts';
import type { EndpointStore } from '../state/endpoint-store.ts';
import { packRows } from '../state/packed-rows.ts';

export const SAMPLE_KEYS = 10;

export interface AuditFindings {
  checked: number;
  missing: number;
  changed: number;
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
}

/** What an audit has found so far. Surplus is known only after a complete read. */
export type AuditReport = AuditFindings & Partial<SurplusFindings & { pruned: number; prune_refused: boolean }>;

/** How far polling has come. Where both are undefined, every row should have been published. */
export interface Polled {
  /** Later rows are not checked. */
  watermark: Position | undefined;
  /** Later rows that differ are not counted, since the next sweep of the lookback will find them. */
  settled: Position | undefined;
  /** See CommitFacts. */
  outranksAfter(): number;
}

/** Holds rows that are read again against what was published. */
export class Auditor {
  readonly findings: AuditFindings = { checked: 0, missing: 0, changed: 0, missing_keys: [], changed_keys: [] };
  readonly #store: Pick<EndpointStore, 'compare'>;
  readonly #polled: Polled;
  /** A scan may read a row more than once. */
  readonly #seen = new SeenKeys();

  constructor(store: Pick<EndpointStore, 'compare'>, polled: Polled) {
    this.#store = store;
    this.#polled = polled;
  }

  async check({ records }: Batch): Promise<void> {
    const { findings } = this;
    const { watermark = Infinity, settled = Infinity } = this.#polled;
    this.#seen.nextPage();
    const due = records.filter(
      ({ key, text, fingerprint, version }) =>
        version <= watermark && this.#seen.meet(key === '' ? valueHash(text) : keyHash(fingerprint)) === 'first',
    );
    const comparisons = (
      await Promise.all(packRows(due).map((rows) => this.#store.compare(rows, this.#polled.outranksAfter())))
    ).flat();
    for (const [at, { key, version }] of due.entries()) {
      const comparison = comparisons[at] ?? 'same';
      if (comparison !== 'same' && version > settled) continue;
      findings.checked++;
      if (comparison !== 'same' && ++findings[comparison] <= SAMPLE_KEYS) findings[`${comparison}_keys`].push(key);
    }
  }
}
