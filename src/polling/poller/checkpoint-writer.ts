import type { PollVerdict } from '../../base/http/outcome.ts';
import { DAY } from '../../base/support/units.ts';
import type { Writes } from '../../store/script.ts';
import type { Committer } from '../ingest/commit.ts';
import { RECENT_RECORDS } from '../ingest/stream-writer.ts';
import type { Marks } from '../scan/watermark.ts';
import type { EndpointStore } from '../state/endpoint-store.ts';
import {
  type Audit,
  type Checkpoint,
  FAILURES_TO_RECONCILE,
  type PollSummary,
  type Reconciliation,
} from './checkpoint.ts';

/**
 * The parts of a checkpoint that the limiter, the pager and the spelling judge keep up to date.
 * They are read at each write.
 */
type Learned = Pick<Checkpoint, 'lane' | 'pageSize' | 'pageLengths' | 'conventions'>;

/**
 * The only code that changes an endpoint's checkpoint. A change is stored by the next commit that carries `writes()`.
 * Commits are taken in order, so a change may be made as soon as the rows that it speaks of have been sent.
 */
export class CheckpointWriter {
  #current: Checkpoint;
  readonly #save: (writes: Writes) => Promise<void>;
  readonly #store: Pick<EndpointStore, 'checkpointWrite' | 'pollWrite'>;
  readonly #learned: () => Learned;

  constructor(
    checkpoint: Checkpoint,
    to: { endpoint: string; store: EndpointStore; committer: Committer },
    learned: () => Learned,
  ) {
    this.#current = checkpoint;
    this.#store = to.store;
    this.#save = (writes) => to.committer.save(to.endpoint, writes);
    this.#learned = learned;
  }

  get current(): Readonly<Checkpoint> {
    return this.#current;
  }

  writes(): Writes {
    return this.#store.checkpointWrite({ ...this.#current, ...this.#learned() });
  }

  save(also: Writes = []): Promise<void> {
    return this.#save([...this.writes(), ...also]);
  }

  savePoll(summary: PollSummary): Promise<void> {
    return this.save(this.#store.pollWrite(summary));
  }

  move(marks: Marks & Pick<Checkpoint, 'movedAt' | 'newestKey' | 'token'>): void {
    this.#change(marks);
  }

  /**
   * The next poll starts at `to`, and takes the WMS's rows for current even where their versions are older than the
   * stored ones.
   */
  setWatermark(to: string | undefined, now: number, doubt?: string): void {
    this.#change({ watermark: to, settled: to, resume: undefined, validators: undefined, newestKey: undefined });
    this.#change({ movedAt: undefined, renumberedAt: now, doubt });
  }

  /** The next poll starts where the first did. */
  reset(now: number): void {
    this.setWatermark(undefined, now);
    this.#change({ token: undefined });
  }

  distrustOrder(now: number): void {
    this.#change({ unsortedUntil: now + DAY, resume: undefined });
  }

  /** `listed`: the poll had rows, so it counts as a round in which a key can be missed. */
  scanned(result: Pick<Checkpoint, 'evidence' | 'validators'>, listed: boolean): void {
    this.#change({ ...result, round: this.#current.round + Number(listed) });
  }

  readComplete(begunAt: number, now: number): void {
    this.#change({ freshAsOf: begunAt, succeededAt: now });
  }

  /** `invalid`: for each new record, whether it was. */
  noteRecords(invalid: boolean[], shape: Checkpoint['shape']): void {
    this.#change({ shape, recent: (this.#current.recent + invalid.map(Number).join('')).slice(-RECENT_RECORDS) });
  }

  pollEnded(verdict: PollVerdict, status: Pick<Checkpoint, 'lastError' | 'invalidRows' | 'interval' | 'reason'>): void {
    const { watermark, healthyUpTo, gap } = this.#current;
    const failedValidations = this.#current.failedValidations + 1;
    if (verdict === 'healthy') this.#change({ failedValidations: 0, healthyUpTo: watermark });
    if (verdict === 'invalid')
      this.#change({
        failedValidations,
        gap: failedValidations === FAILURES_TO_RECONCILE ? (gap ?? { from: healthyUpTo }) : gap,
      });
    this.#change({ verdict, ...status });
  }

  reconciled(reconciliation: Reconciliation, now: number): void {
    this.#change({ reconciliation, reconciledAt: now });
    const { watermark, reconciledUpTo, start } = this.#current;
    this.#change(
      reconciliation.cause === 'schedule'
        ? { reconciledUpTo: watermark, reconciledBefore: reconciledUpTo ?? start }
        : { gap: undefined },
    );
  }

  postponeReconciliation(now: number): void {
    this.#change({ reconciledAt: now });
  }

  audited(audit: Audit): void {
    this.#change({ audit });
  }

  askedAllParents(begunAt: number): void {
    this.#change({ owesAllParents: undefined, askedAllParentsAt: begunAt });
  }

  resynced(begunAt: number): void {
    this.askedAllParents(begunAt);
    this.#change({ needsResync: undefined });
  }

  keysExpired(now: number): void {
    this.#change({ sweptAt: now });
  }

  #change(changes: Partial<Checkpoint>): void {
    this.#current = { ...this.#current, ...changes };
  }
}
