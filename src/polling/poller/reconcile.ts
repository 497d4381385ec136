import { plural } from '../../base/support/units.ts';
import { Auditor, type Polled } from '../ingest/auditor.ts';
import { allows } from '../pacing/schedule.ts';
import { readPositionText } from '../records/position.ts';
import { sinceOf } from '../scan/watermark.ts';
import { PageSize } from '../wms/paging/page-size.ts';
import type { Reconciliation } from './checkpoint.ts';
import type { EndpointReader } from './endpoint-reader.ts';
import { replayAfterReread } from './own-replay.ts';
import type { Reread } from './poll.ts';

/** After failed validations the WMS may be truncating large pages, so the reread asks for smaller ones. */
const SMALLER_BY = 4;

/** How far polling has come, for an audit to hold rows against. */
export function polledSoFar(reader: EndpointReader): Polled {
  const { checkpoint, destination } = reader;
  const { incremental } = destination.endpoint;
  const outranksAfter = (): number => reader.outranksAfter();
  if (!incremental) return { outranksAfter, watermark: undefined, settled: undefined };
  return {
    outranksAfter,
    watermark: readPositionText(checkpoint.current.watermark) ?? -Infinity,
    settled: sinceOf(checkpoint.current, incremental, true),
  };
}

/** A reread that takes the place of one poll, and a replay of the dead letters after it. */
export class Reconcile implements Reread {
  readonly cause: Reconciliation['cause'];
  readonly from: string | undefined;
  readonly size: PageSize;
  readonly auditor: Auditor;
  readonly #reader: EndpointReader;

  private constructor(reader: EndpointReader, cause: Reconciliation['cause']) {
    const { checkpoint, destination, size } = reader;
    const scheduled = cause === 'schedule';
    this.#reader = reader;
    this.cause = cause;
    const { reconciledUpTo, reconciledBefore, gap } = checkpoint.current;
    // Scheduled rereads overlap by one period, since a row may show up after one of them with a time from before it.
    this.from = scheduled ? (reconciledBefore ?? reconciledUpTo) : gap?.from;
    this.size = scheduled ? size : new PageSize(destination.endpoint, (size.current ?? 0) / SMALLER_BY);
    this.auditor = new Auditor(
      destination.store,
      scheduled ? polledSoFar(reader) : { ...polledSoFar(reader), watermark: undefined, settled: undefined },
    );
  }

  /**
   * The reconciliation that is due, if any. `lastPoll`: no later poll will come, so a gap cannot wait for its window.
   */
  static due(reader: EndpointReader, lastPoll: boolean): Reconcile | undefined {
    const { endpoint, clock } = reader.destination;
    const { gap, reconciledAt } = reader.checkpoint.current;
    const inWindow = allows(reader.source.schedule, 'maintenance', clock.now());
    if (gap && (inWindow || lastPoll)) return new Reconcile(reader, 'failed_validation');
    return inWindow && clock.now() - reconciledAt >= (endpoint.reconcile.every ?? Infinity)
      ? new Reconcile(reader, 'schedule')
      : undefined;
  }

  async finish(poll: string, signal: AbortSignal): Promise<void> {
    const { checkpoint, destination } = this.#reader;
    const { monitor, clock } = destination;
    const replayed = await replayAfterReread(this.#reader, poll, signal);
    const { checked, changed } = this.auditor.findings;
    const missing = this.auditor.findings.missing + changed;
    checkpoint.reconciled(
      { at: new Date(clock.now()).toISOString(), cause: this.cause, checked, missing, changed, replayed },
      clock.now(),
    );
    monitor.count('reconciliations', 1);
    monitor.count('recovered', missing + replayed);
    monitor.log.info(
      { poll },
      `Reconciled: ${plural(missing, 'record')} had been missing, and ${plural(replayed, 'dead letter')} passed on replay.`,
    );
  }

  /** A scheduled reread that failed waits for its next period. Tried again at once, it would replace every poll. */
  failed(): void {
    if (this.cause === 'schedule') this.#reader.checkpoint.postponeReconciliation(this.#reader.destination.clock.now());
  }
}
