import type { PollVerdict } from '../../base/http/outcome.ts';
import { RequestError } from '../../base/http/request-error.ts';
import { messageOf, OperationalError } from '../../base/support/errors.ts';
import { round } from '../../base/support/numbers.ts';
import { MINUTE, plural, SECOND } from '../../base/support/units.ts';
import { Notifier, Queue } from '../../base/support/waiting.ts';
import { redisProblem } from '../../store/client.ts';
import { type Counts, noCounts } from '../../store/source-store.ts';
import type { AuditFindings } from '../ingest/auditor.ts';
import { allows, nextMinute } from '../pacing/schedule.ts';
import type { EndpointLimiter } from '../wms/limiter.ts';
import type { RequestTrouble } from '../wms/request-watch.ts';
import { type Checkpoint, FAILURES_TO_RECONCILE, isReconciling } from './checkpoint.ts';
import { ChildPoll } from './children.ts';
import type { EndpointReader, OpenList } from './endpoint-reader.ts';
import { tooManyInvalid, tooManyNewInvalid } from './invalid-rows.ts';
import { replayWaiting } from './own-replay.ts';
import { ListPoll } from './poll.ts';
import { Reconcile } from './reconcile.ts';
import { waitingText, warnOfRecords } from './warnings.ts';

const LOOKUP_WAIT_MS = 100;

export interface PollResult {
  counts: Counts;
  evidence: Checkpoint['evidence'];
  /** Why the endpoint could not be read completely. */
  error: string | undefined;
  /** Whether every record was invalid, or more than `max_invalid` of the new ones. */
  invalid: boolean;
  /** Why rows did not become records. */
  remark: string | undefined;
}

function judgeRecords(writer: OpenList['writer'], tooMany: string | undefined): Pick<PollResult, 'invalid' | 'remark'> {
  const { counts, invalid, anyError, waiting } = writer;
  const { received, filtered } = counts;
  const remarks = [
    invalid > 0 &&
      `${plural(invalid, 'record')} invalid${anyError ? `, as in: ${anyError.field} ${anyError.message}` : ''}`,
    waiting > 0 && waitingText(writer),
    received > 0 && filtered === received && 'where let no row through',
  ];
  const allInvalid = invalid > 0 && invalid === received - filtered;
  return {
    invalid: (invalid > 0 && tooMany !== undefined) || allInvalid,
    remark: remarks.filter(Boolean).join('; ') || undefined,
  };
}

/** What a poller needs of the other endpoints. */
export interface Neighbours {
  /** The pollers of the endpoints that it looks in. */
  lookedIn(): EndpointPoller[];
  /** For a child: asks again for every parent. */
  askAllParents(list: OpenList, signal: AbortSignal): Promise<AuditFindings>;
}

/** Polls one endpoint whenever it is due, and judges each poll. */
export class EndpointPoller {
  readonly reader: EndpointReader;
  readonly limiter: EndpointLimiter;
  /** Of the latest poll, even one that was cut short. */
  counts = noCounts();
  isPolling = false;
  /** Whether another endpoint's lookup has missed a key here since the latest good poll began. */
  isWanted = false;
  readonly #wake = new Notifier();
  readonly #lookedIn: () => EndpointPoller[];
  readonly #askAllParents: Neighbours['askAllParents'];
  /** A resync may ask for a poll too. */
  readonly #turns = new Queue();
  readonly #listPoll: ListPoll;
  readonly #childPoll: ChildPoll;

  constructor(reader: EndpointReader, limiter: EndpointLimiter, { lookedIn, askAllParents }: Neighbours) {
    this.#lookedIn = lookedIn;
    this.#askAllParents = askAllParents;
    this.reader = reader;
    this.limiter = limiter;
    this.#listPoll = new ListPoll(reader, limiter);
    this.#childPoll = new ChildPoll(reader.destination, limiter);
  }

  async keepPolling(signal: AbortSignal): Promise<void> {
    const { clock } = this.reader.destination;
    // Lets the endpoints that this one looks in begin their polls.
    if (this.#lookedIn().length > 0) await this.#wake.wait(LOOKUP_WAIT_MS, signal);
    while (!signal.aborted) {
      const wait = this.#nextPollAt() - clock.now();
      if (wait > 0) await this.#wake.wait(Math.min(wait, MINUTE), signal);
      else if (this.#unfilled()?.isPolling) await this.#wake.wait(LOOKUP_WAIT_MS, signal);
      else {
        this.isPolling = true;
        await this.poll(signal).finally(() => {
          this.isPolling = false;
        });
      }
    }
  }

  /** What is wrong now: with the request under way, or else with the last poll. */
  get trouble(): (RequestTrouble & { nextTry: number | undefined }) | undefined {
    const { checkpoint, client } = this.reader;
    const { lastError } = checkpoint.current;
    const ofRequest = client.watch.trouble(this.limiter.state.latencies);
    if (ofRequest) return { ...ofRequest, nextTry: ofRequest.retryAt && this.limiter.allowedAt(ofRequest.retryAt) };
    if (lastError === undefined) return undefined;
    return { error: lastError, at: this.limiter.state.polledAt, nextTry: this.limiter.allowedAt(this.#nextPollAt()) };
  }

  /** One poll, or the reconciliation that is due in its place. It throws only on abort, or where Redis fails. */
  poll(signal: AbortSignal, lastPoll = false): Promise<PollResult> {
    return this.#turns.run(() => this.#poll(signal, lastPoll));
  }

  /** A poll for a job, which cannot count on the endpoints that this one looks in having been polled. */
  async catchUp(signal: AbortSignal): Promise<PollResult> {
    for (const _ of this.#lookedIn()) await this.#unfilled()?.catchUp(signal);
    return this.poll(signal);
  }

  async #poll(signal: AbortSignal, lastPoll: boolean): Promise<PollResult> {
    const { checkpoint, destination } = this.reader;
    const startedAt = destination.clock.now();
    const reconcile = Reconcile.due(this.reader, lastPoll);
    const list = this.#open(reconcile, signal);
    const { writer } = list;
    this.counts = writer.counts;
    const wasWanted = this.isWanted;
    this.isWanted = false;
    const failure = await this.#read(list, reconcile, lastPoll, signal);
    this.isWanted ||= wasWanted && failure !== undefined;
    for (const other of this.#lookedIn())
      if (writer.missedIn.has(other.reader.destination.endpoint.name)) other.#want();
    const { shape, drifts } = writer.shape.compare(checkpoint.current.shape);
    checkpoint.noteRecords(writer.recent, shape);
    warnOfRecords(destination, writer, drifts);
    const invalid = tooManyNewInvalid(checkpoint.current, destination.endpoint, writer);
    const verdict = failure?.verdict ?? (invalid ? 'invalid' : 'healthy');
    if (verdict === 'healthy') await reconcile?.finish(writer.poll, signal);
    else reconcile?.failed();
    const { doubt } = checkpoint.current;
    if (doubt) checkpoint.scanned({ evidence: 'none', validators: undefined }, false);
    const error = failure?.error ?? doubt;
    this.#conclude(writer, verdict, error ?? invalid);
    const { counts } = writer;
    const evidence = error ? 'none' : checkpoint.current.evidence;
    await checkpoint.savePoll({
      at: new Date(startedAt).toISOString(),
      seconds: round((destination.clock.now() - startedAt) / SECOND, 3),
      ...list.pages.asked(),
      received: counts.received,
      published: counts.published,
      dead: counts.dead,
      filtered: counts.filtered,
      evidence: evidence ?? null,
      error: error ?? invalid ?? null,
    });
    return { counts, evidence, error, ...judgeRecords(writer, invalid) };
  }

  /**
   * An endpoint that this one looks in, and that has not been read completely. Every row would become a dead letter.
   */
  #unfilled(): EndpointPoller | undefined {
    return this.#lookedIn().find(({ reader: { checkpoint, destination } }) => {
      const { lookupTable, succeededAt = -Infinity } = checkpoint.current;
      return destination.endpoint.polled && succeededAt < (lookupTable?.since ?? 0);
    });
  }

  /** Makes it look again at when it is due. */
  wake(): void {
    this.#wake.notify();
  }

  /** Makes it due. The budget still decides when its request goes. */
  #want(): void {
    this.isWanted = true;
    this.#wake.notify();
  }

  #owesAllParents(reconcile: Reconcile | undefined): boolean {
    const { destination, checkpoint } = this.reader;
    return (
      destination.endpoint.parent !== undefined &&
      (reconcile !== undefined || Boolean(checkpoint.current.owesAllParents))
    );
  }

  #open(reconcile: Reconcile | undefined, signal: AbortSignal): OpenList {
    const { quarantine } = this.reader.destination.endpoint;
    const lists = this.#owesAllParents(reconcile);
    return this.reader.open({ purpose: reconcile ? 'job' : 'poll', quarantine, size: reconcile?.size, lists }, signal);
  }

  /** Returns a failure that may be temporary. */
  async #read(
    list: OpenList,
    reconcile: Reconcile | undefined,
    lastPoll: boolean,
    signal: AbortSignal,
  ): Promise<{ verdict: PollVerdict; error: string } | undefined> {
    const { checkpoint, destination } = this.reader;
    const { endpoint, clock, monitor } = destination;
    let begunAt = clock.now();
    try {
      const unfilled = this.#unfilled()?.reader.destination.endpoint.name;
      if (unfilled) throw new OperationalError(`it waits for a complete poll of ${unfilled}, which it looks in`);
      // A counter's readings that waited must come before its next one.
      if (endpoint.velocity === 'counters' && endpoint.lookups.length > 0) await replayWaiting(this.reader, signal);
      if (this.#owesAllParents(reconcile)) {
        const findings = await this.#askAllParents(list, signal);
        Object.assign(reconcile?.auditor.findings ?? {}, findings);
        checkpoint.askedAllParents(list.openedAt);
      }
      if (endpoint.parent) await this.#childPoll.run(list);
      else begunAt = await this.#listPoll.run(list, reconcile, lastPoll);
      checkpoint.readComplete(begunAt, clock.now());
      return undefined;
    } catch (error) {
      await list.writer.flush();
      signal.throwIfAborted();
      if (!(error instanceof RequestError) && redisProblem(error)) throw error;
      if (!(error instanceof OperationalError))
        monitor.warnOnce('bug', `Pickpace has met a bug: ${(error as Error).stack}`, list.writer.poll);
      return {
        verdict: error instanceof RequestError ? error.verdict : 'failed',
        error: monitor.scrub(messageOf(error)),
      };
    }
  }

  #conclude(writer: OpenList['writer'], verdict: PollVerdict, problem: string | undefined): void {
    const { poll, counts } = writer;
    const { limiter } = this;
    const { checkpoint, destination } = this.reader;
    const { monitor } = destination;
    const { log } = monitor;
    const before = checkpoint.current;
    limiter.pollEnded(verdict, counts.published > 0);
    const hasReadRows = verdict === 'healthy' || verdict === 'invalid';
    const invalidRows = hasReadRows ? tooManyInvalid(before, destination.endpoint, writer) : before.invalidRows;
    checkpoint.pollEnded(verdict, {
      lastError: problem,
      invalidRows,
      interval: limiter.interval(),
      reason: limiter.reason(),
    });
    monitor.count('polls', 1, verdict);
    if (isReconciling(checkpoint.current) && !isReconciling(before))
      log.warn(
        { poll },
        `${FAILURES_TO_RECONCILE} polls in a row failed validation. Polling pauses, and a job rereads from the last healthy watermark.`,
      );
    if (problem) {
      if (problem !== before.lastError && verdict !== before.verdict) monitor.forgetWarning('poll');
      monitor.warnOnce('poll', `The poll failed: ${problem}`, poll);
      return;
    }
    if (invalidRows) monitor.warnOnce('invalid rows', `${invalidRows.error}.`, poll);
    else if (before.lastError || before.invalidRows) log.info({ poll }, 'Polls are healthy again.');
    const first = before.verdict === undefined;
    log[first ? 'info' : 'debug'](
      { poll, ...counts },
      `${first ? 'First poll' : 'Poll'} done: ${plural(counts.published, 'record')} published.`,
    );
  }

  #nextPollAt(): number {
    const { source, checkpoint, destination } = this.reader;
    const now = destination.clock.now();
    const wantedAt = checkpoint.current.lastError === undefined ? now : this.limiter.state.polledAt + source.retry.max;
    const due = Math.min(this.limiter.dueAt(), this.isWanted && !this.limiter.isDeferred() ? wantedAt : Infinity);
    if (!isReconciling(checkpoint.current) || allows(source.schedule, 'maintenance', now)) return due;
    // The reread waits for its window, and meanwhile only trial polls go out.
    return Math.max(due, Math.min(nextMinute(now), this.limiter.state.polledAt + destination.endpoint.maxInterval));
  }
}
