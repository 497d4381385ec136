import type { Incremental, Position, SyncToken } from '../../base/config/settings.ts';
import { RequestError } from '../../base/http/request-error.ts';
import { digestOf } from '../../base/support/text.ts';
import { MINUTE } from '../../base/support/units.ts';
import type { Auditor } from '../ingest/auditor.ts';
import { earlier, minus, positionText, readPositionText } from '../records/position.ts';
import type { Reach } from '../scan/extent.ts';
import type { ScannedPage } from '../scan/list.ts';
import type { Bounds, ScanRange } from '../scan/range.ts';
import { Scan } from '../scan/scan.ts';
import { SINCE_ADVICE } from '../scan/since-filter.ts';
import { IncompleteError } from '../scan/verdict.ts';
import { advance, isSweepDue, sinceOf, wouldAdvance } from '../scan/watermark.ts';
import { windowsOf } from '../scan/windows.ts';
import type { EndpointLimiter } from '../wms/limiter.ts';
import type { Checkpoint, PollEvidence } from './checkpoint.ts';
import { FIRST_ROUND } from './checkpoint.ts';
import { canBeConditional, keepValidators, signOfStaleAnswer, validatorsFor } from './conditional.ts';
import { lacksKeys, publishDeletes } from './deletes.ts';
import type { EndpointReader, OpenList } from './endpoint-reader.ts';
import { findSequenceSetback, timeBeforeSetback } from './setbacks.ts';

/** With a filter of `> since`, the watermark's row is missing from every poll. So the search for it is rationed. */
const LOOK_BACK_EVERY_MS = MINUTE;

/** A reconciliation polls from an older watermark, or from the start where there was none. */
export interface Reread {
  from: string | undefined;
  /** Counts what the reread finds missing. */
  auditor: Pick<Auditor, 'check'>;
}

/** What one poll reads. `query` names its first request, for a conditional one. */
interface PollPlan {
  bounds: Bounds;
  query: string;
  sweep: boolean;
  reread: Reread | undefined;
}

/** The polls of an endpoint that has no parent. Only one that is shown complete moves the watermark, or deletes. */
export class ListPoll {
  readonly #reader: EndpointReader;
  readonly #limiter: Pick<EndpointLimiter, 'onOverload' | 'interval'>;
  /** When the last complete sweep of the lookback began. It is not stored, so each process starts with one. */
  #lookbackReadAt = -Infinity;
  #lookedBackAt = -Infinity;
  /** Empty polls since the last that had rows; not counted until one has had some. */
  #emptyPolls = Infinity;

  constructor(reader: EndpointReader, limiter: Pick<EndpointLimiter, 'onOverload' | 'interval'>) {
    this.#reader = reader;
    this.#limiter = limiter;
  }

  /**
   * Returns when the poll began. Throws where a request failed, or the list was not read completely.
   * `isStrict`: make it a sweep.
   */
  async run(list: OpenList, reread: Reread | undefined, isStrict: boolean): Promise<number> {
    if (isStrict) this.#lookbackReadAt = -Infinity;
    const { checkpoint, destination } = this.#reader;
    const { incremental } = destination.endpoint;
    const before = checkpoint.current;
    const startedAt = destination.clock.now();
    const range = await this.#read(list, reread).catch((error: unknown) => this.#startAgainIfGone(error, list));
    if (incremental && (await this.#followSetback(list, before, incremental, range))) await this.#read(list, reread);
    return range.timing.begunAt ?? startedAt;
  }

  /** A 410, or `incremental.expired`, says that the WMS no longer knows the sync token. */
  #startAgainIfGone(error: unknown, list: OpenList): Promise<ScanRange> {
    const { checkpoint, destination } = this.#reader;
    const isGone = error instanceof RequestError && (error.details.status === 410 || error.details.tokenExpired);
    if (!isGone || !checkpoint.current.token) throw error;
    destination.monitor.warnOnce(
      'token',
      'The sync token has expired, so all rows are read again. Rows removed meanwhile get no delete.',
    );
    checkpoint.move({ token: undefined });
    return this.#read(list, undefined);
  }

  /** Moves the watermark back where the WMS's clock or sequence has gone back. True if the poll must run again. */
  async #followSetback(
    list: OpenList,
    before: Checkpoint,
    incremental: Incremental,
    range: ScanRange,
  ): Promise<boolean> {
    const { checkpoint, destination } = this.#reader;
    const { monitor, clock } = destination;
    const time = timeBeforeSetback(before, incremental, range.timing.firstResponse);
    if (time !== undefined) {
      checkpoint.setWatermark(positionText(time - incremental.lookback, incremental.format), clock.now());
      monitor.warnOnce(
        'clock',
        `The WMS's clock has been set back, so it is read again from ${checkpoint.current.watermark}.`,
      );
      return true;
    }
    const watermark = readPositionText(before.watermark) ?? 0;
    const { reached } = range;
    const { oldest = Infinity, holdsWatchedKey } = range.extent;
    const { firstResponse } = range.timing;
    const vanished = before.newestKey !== undefined && !holdsWatchedKey && firstResponse?.status !== 304;
    // If all rows lie above the watermark, its row was merely removed, and the sequence has not gone back.
    if (!vanished || (reached && oldest > watermark) || Math.abs(clock.now() - this.#lookedBackAt) < LOOK_BACK_EVERY_MS)
      return false;

    this.#lookedBackAt = clock.now();
    const setback = await findSequenceSetback(list, before);
    if (!setback) return true;
    const { source, endpoint } = monitor.labels;
    const doubt = setback.reused
      ? `the WMS has used sequence numbers up to ${watermark} again, as after a restore from a backup, so rows may be missing. Run "pickpace watermark ${source}.${endpoint} --set N" with a number from before the backup`
      : before.doubt;
    checkpoint.setWatermark(String(earlier(setback.newest, watermark)), clock.now(), doubt);
    return true;
  }

  async #read(list: OpenList, reread: Reread | undefined): Promise<ScanRange> {
    const { checkpoint, destination } = this.#reader;
    const startedAt = destination.clock.now();
    const plan = this.#plan(reread, startedAt);
    list.writer.skipsHistory =
      Boolean(list.endpoint.syncToken) && !plan.bounds.token && checkpoint.current.round > FIRST_ROUND;
    let last: { range: ScanRange; evidence: PollEvidence } | undefined;
    try {
      for (const window of windowsOf(list, plan.bounds)) last = await this.#readWindow(list, window, plan);
    } catch (error) {
      if (error instanceof IncompleteError) checkpoint.scanned({ evidence: 'none', validators: undefined }, false);
      throw error;
    }
    if (!last) throw new Error('A range has at least one window.');
    if (plan.sweep) this.#lookbackReadAt = startedAt;
    await this.#afterComplete(list, last.range, last.evidence, plan.query);
    return last.range;
  }

  #plan(reread: Reread | undefined, now: number): PollPlan {
    const { source, checkpoint, destination } = this.#reader;
    const { incremental, syncToken, signature } = destination.endpoint;
    const { current } = checkpoint;
    const sweep =
      !incremental ||
      reread !== undefined ||
      isSweepDue(incremental, Math.abs(now - this.#lookbackReadAt), this.#limiter.interval());
    const since = this.#since(sweep, reread);
    // A reread starts from nothing. Keep the stored token: its deletes are not read yet.
    const token = syncToken && !reread ? current.token : undefined;
    const query = digestOf([signature, source.signature, String(since), ...(token ? [token] : [])]);
    const validators = reread ? undefined : validatorsFor(current.validators, query, source.dedupRetention, now);
    return {
      bounds: { since, token, validators, watchedKey: current.newestKey, isSweptLater: !sweep && !incremental?.window },
      query,
      sweep,
      reread,
    };
  }

  /** Reads, proves if something hangs on it, and only then moves the watermark or the token. */
  async #readWindow(
    list: OpenList,
    bounds: Bounds,
    plan: PollPlan,
  ): Promise<{ range: ScanRange; evidence: PollEvidence }> {
    const { checkpoint, sorted } = this.#reader;
    const { incremental, syncToken } = list.endpoint;
    const scan = new Scan(list, { ...bounds, sorted, resume: checkpoint.current.resume });
    await this.#store(scan.read(), list, plan);
    const needsProof = scan.hasChecksLeft && (await this.#needsProof(scan.range, plan));
    if (needsProof) await this.#store(scan.prove(), list, plan);
    const { verdict, range } = scan;
    this.#warnOfConfig(sorted && !scan.sorted, range, list.writer.poll);
    if (verdict.state === 'refuted' || (verdict.state === 'unknown' && needsProof)) {
      // A sorted list that is too long for one poll is read on from where this one stopped.
      const goesOn = verdict.state === 'refuted' && verdict.kind === 'budget';
      if (!goesOn) checkpoint.move({ resume: undefined });
      throw new IncompleteError(verdict.why);
    }
    if (incremental) this.#advance(incremental, range.reached, plan.sweep, list.writer.oldestOutranked);
    if (syncToken && !plan.reread) this.#keepToken(range, syncToken);
    if (bounds.isWindow) await checkpoint.save();
    return { range, evidence: verdict.state === 'proven' && !range.endIsAssumed ? verdict.evidence : 'not_needed' };
  }

  async #store(pages: AsyncIterable<ScannedPage>, { writer }: OpenList, { reread }: PollPlan): Promise<void> {
    const { checkpoint } = this.#reader;
    for await (const page of pages) {
      await reread?.auditor.check(page.batch);
      await writer.ready();
      const resume = writer.holdsPages ? undefined : page.progress;
      if (resume) checkpoint.move({ resume });
      await writer.write(page, resume ? checkpoint.writes() : []);
    }
    await writer.finish();
  }

  /** Whether anything that cannot be undone hangs on this scan. */
  async #needsProof({ bounds, reached }: ScanRange, { sweep, reread }: PollPlan): Promise<boolean> {
    const { checkpoint, destination } = this.#reader;
    const { incremental, syncToken, deletes } = destination.endpoint;
    if (incremental)
      return Boolean(bounds.isWindow || reread) || wouldAdvance(checkpoint.current, incremental, reached, sweep);
    return syncToken !== undefined || (deletes && lacksKeys(destination.store, checkpoint.current.round));
  }

  /** Without a new token the next poll starts from the old one. No row is passed over, so no reread is owed. */
  #keepToken({ nextToken, extent }: ScanRange, { next }: SyncToken): void {
    if (nextToken) this.#reader.checkpoint.move({ token: nextToken });
    else if (extent.hasRows)
      throw new IncompleteError(`the last page has no sync token at ${next.text}; check incremental.token`, 'refused');
  }

  /**
   * `outranked`: a row that was held back as a stale copy.
   * It is read again, since it may be the last version after all.
   */
  #advance(incremental: Incremental, reached: Reach | undefined, sweep: boolean, outranked: number | undefined): void {
    const { checkpoint, destination } = this.#reader;
    const before = checkpoint.current;
    const gapAfter = outranked === undefined ? reached?.gapAfter : earlier(outranked - 1, reached?.gapAfter);
    checkpoint.move(advance(before, incremental, reached && { ...reached, gapAfter }, sweep));
    const { watermark } = checkpoint.current;
    if (watermark !== before.watermark) checkpoint.move({ movedAt: destination.clock.now() });
    if (incremental.format === 'number' && watermark === String(reached?.position))
      checkpoint.move({ newestKey: reached?.key });
  }

  #since(sweep: boolean, reread: Reread | undefined): Position | undefined {
    const { current } = this.#reader.checkpoint;
    const { incremental } = this.#reader.destination.endpoint;
    const usual = incremental && sinceOf(current, incremental, sweep);
    if (!reread || !incremental || usual === undefined) return usual;
    const from = readPositionText(reread.from);
    const since = earlier(
      usual,
      from === undefined ? readPositionText(current.start) : minus(from, incremental.lookback),
    );
    this.#reader.warnOfForgottenKeys(since);
    return since;
  }

  #warnOfConfig(disordered: boolean, range: ScanRange, poll: string): void {
    const { checkpoint, destination } = this.#reader;
    const { monitor, clock, endpoint } = destination;
    if (disordered) {
      checkpoint.distrustOrder(clock.now());
      monitor.warnOnce(
        'order',
        'The rows do not come oldest first, as incremental.sorted promises. For a day they are read as unsorted.',
        poll,
      );
    }
    if (range.extent.hasRowsBeforeSince && endpoint.placeholders.has('since')) {
      monitor.warnOnce(
        'since',
        `The WMS seems to ignore {{since}}: it sent rows that are older. Each poll may be reading everything. ${SINCE_ADVICE}`,
        poll,
      );
    }
  }

  async #afterComplete({ writer }: OpenList, range: ScanRange, evidence: PollEvidence, query: string): Promise<void> {
    const { checkpoint, client, destination } = this.#reader;
    const { endpoint, store, clock } = destination;
    const { counts, keyless } = writer;
    const { round, validators: before } = checkpoint.current;
    const response = range.timing.firstResponse;
    if (!response || response.status === 304) return checkpoint.scanned({ evidence, validators: before }, false);
    // Where many rows lack their key, the keys that seem to be gone may be theirs.
    const listed = keyless <= endpoint.maxInvalid * counts.received && keyless < counts.received;
    if (!endpoint.incremental && !endpoint.syncToken) {
      this.#emptyPolls = counts.received > 0 ? 0 : this.#emptyPolls + 1;
      if (this.#emptyPolls === 2) this.#limiter.onOverload('empty answers to a query that had rows');
    }
    const keysMissing =
      endpoint.deletes && listed && evidence !== 'not_needed' && (await publishDeletes(store, writer, round)) > 0;
    const sign = signOfStaleAnswer(before, response, query);
    if (sign) this.#limiter.onOverload(sign);
    // While a key is missing, ask for the full list: a delete needs a second poll that lacks it, and a 304 is none.
    const conditional =
      range.timing.answers === 1 && !keysMissing && canBeConditional(endpoint) && !client.sharesAnswers;
    checkpoint.scanned(
      { evidence, validators: conditional ? keepValidators(before, response, query, clock.now()) : undefined },
      listed,
    );
  }
}
