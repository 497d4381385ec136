import { randomBytes } from 'node:crypto';
import type { Endpoint } from '../../base/config/settings.ts';
import type { LocaleDetector } from '../../base/decode/spelling.ts';
import { serverTime } from '../../base/http/headers.ts';
import type { Clock } from '../../base/support/clock.ts';
import type { EndpointMonitor } from '../../base/support/endpoint-monitor.ts';
import type { KeyDefinition } from '../../base/support/fingerprint.ts';
import { ignore } from '../../base/support/waiting.ts';
import type { Writes } from '../../store/script.ts';
import { type Counts, noCounts } from '../../store/source-store.ts';
import type { Batch, Prepared } from '../records/batch.ts';
import type { Cautions } from '../records/cautions.ts';
import { ShapeWatch } from '../records/drift.ts';
import { isUnknownKey } from '../records/lookups.ts';
import type { Pipeline, RowContext } from '../records/pipeline.ts';
import type { RecordError } from '../records/record-error.ts';
import { SeenKeys } from '../records/seen-keys.ts';
import { Unnamed } from '../records/unnamed.ts';
import type { EndpointStore } from '../state/endpoint-store.ts';
import { packRows } from '../state/packed-rows.ts';
import type { RowOutcome } from '../state/page-commit.ts';
import type { Page } from '../wms/page.ts';
import type { CommitLabel, Committer } from './commit.ts';

/**
 * An endpoint's share of invalid records is judged on this many of its latest new ones, and on no fewer than the
 * minimum.
 */
export const RECENT_RECORDS = 100;
export const MIN_RECORDS_JUDGED = 20;

/** Where one endpoint's rows go. */
export interface Destination {
  endpoint: Endpoint;
  pipeline: Pipeline;
  detector: LocaleDetector;
  committer: Committer;
  store: EndpointStore;
  monitor: EndpointMonitor;
  clock: Clock;
  /** The endpoints that run a request for each record. A reload can change them. */
  children(): string[];
  isConfigured(endpoint: string): boolean;
}

export interface WriterOptions
  extends Pick<CommitLabel, 'round' | 'fromJob' | 'job'>,
    Pick<RowContext, 'formerKey' | 'upTo' | 'lists'> {
  /** See CommitFacts. */
  outranksAfter?: () => number;
}

export interface ParsedPage {
  page: Page;
  batch: Batch;
  startsQuery: boolean;
}

/**
 * Keeps the last valid row or delete of each key, and the invalid rows after it. None, where `where` drops its last.
 */
function dropOlderVersions(batch: Batch, key: KeyDefinition): void {
  const lastFates = new Map(batch.listed.map(({ record, fate }) => [key.textOf(record), fate]));
  const settled = new Set([...lastFates].flatMap(([text, fate]) => (fate === 'dropped' ? text : [])));
  const kept = batch.records.toReversed().filter(({ key, kind }) => {
    const isOlder = settled.has(key);
    if (kind !== 'invalid') settled.add(key);
    return !isOlder;
  });
  batch.filtered += batch.records.length - kept.length;
  const met = new Set<string>();
  batch.records = kept
    .reverse()
    .map((record) => (met.size < met.add(record.key).size ? { ...record, occurrence: 'first' } : record));
}

/** Takes the pages of one poll or job through the pipeline and into the stream, and counts what became of them. */
export class StreamWriter {
  readonly poll = randomBytes(6).toString('hex');
  /** Whether pages wait for `finish` before they are published, so that no progress may be stored with them. */
  readonly holdsPages: boolean = false;
  readonly counts: Counts = noCounts();
  readonly shape = new ShapeWatch();
  /** For each of the latest new records, whether it was invalid. */
  recent: boolean[] = [];
  newInvalid = 0;
  /** An error of a new invalid record, and one under `warn_schema`. */
  sampleError: RecordError | undefined;
  sampleWarning: RecordError | undefined;
  anyError: RecordError | undefined;
  /** All invalid records, even those that an earlier poll has dead-lettered. */
  invalid = 0;
  readonly cautions: Cautions = new Map();
  /** The records that wait for a key, the error of one, and the endpoints in which a new one has looked in vain. */
  waiting = 0;
  sampleMiss: RecordError | undefined;
  readonly missedIn = new Set<string>();
  notUnique = 0;
  /** Rows with no key that wait for no lookup. */
  keyless = 0;
  readonly unnamed = new Unnamed();
  /** For a feed that is read again from its start: its older versions were published before. */
  skipsHistory = false;
  /** The lowest version that was published, and the lowest that was held back as a stale copy. */
  oldestPublished: number | undefined;
  oldestOutranked: number | undefined;
  protected readonly destination: Destination;
  protected readonly options: WriterOptions;
  #seen = new SeenKeys();
  /** All commits so far, and all but the latest. */
  #committing: Promise<void> = Promise.resolve();
  #committingBefore = this.#committing;

  constructor(destination: Destination, options: WriterOptions) {
    this.destination = destination;
    this.options = options;
  }

  /** Maps a page's rows, and stores nothing. */
  async parse(page: Page, startsQuery: boolean): Promise<Batch> {
    const { pipeline, detector, monitor, clock, store } = this.destination;
    const { formerKey, upTo, lists } = this.options;
    const started = performance.now();
    if (startsQuery) this.#seen = new SeenKeys();
    pipeline.redact(page.rows);
    this.shape.look(page.rows);
    pipeline.showSpelling(page.rows, page.spelling, detector);
    page.spelling = { ...page.spelling, conventions: detector.conventions };
    const now = serverTime(page.answer) ?? clock.now();
    const lookedUp = await pipeline.lookUp(page.rows, store.lookUp);
    const batch = pipeline.process(page.rows, {
      lookedUp,
      formerKey,
      upTo,
      lists: lists || this.skipsHistory,
      spelling: page.spelling,
      now,
      seen: this.#seen,
    });
    if (batch.records.length > 0) monitor.time('validation', (performance.now() - started) / batch.records.length);
    batch.filtered += page.leftOut ?? 0;
    if (this.destination.endpoint.deletes) this.unnamed.add(batch.unnamed);
    if (this.skipsHistory) dropOlderVersions(batch, pipeline.key);
    for (const text of page.warnings ?? []) this.cautions.set(text.replace(/\d+|".*"/g, ''), `In an answer, ${text}.`);
    for (const [topic, message] of batch.cautions) this.cautions.set(topic, message);
    return batch;
  }

  /**
   * Waits until a commit may begin.
   * A second one may queue in Redis, so that Redis never idles, if no reader could be overrun.
   */
  ready(): Promise<void> {
    return this.destination.committer.hasRoom ? this.#committingBefore : this.#committing;
  }

  /**
   * After `ready`: begins the page's commit, with `also` in it.
   * It does not wait for the end, so the next page is fetched meanwhile.
   */
  async write({ batch, page }: ParsedPage, also: Writes = []): Promise<void> {
    this.begin(batch, page.request, also);
  }

  /** For records that come from no page. Returns once the commit has begun. */
  async commit(batch: Batch, request: string): Promise<void> {
    await this.ready();
    this.begin(batch, request, []);
  }

  flush(): Promise<void> {
    return this.#committing;
  }

  /** After a scan's last page. */
  finish(): Promise<void> {
    return this.flush();
  }

  protected begin(batch: Batch, request: string, also: Writes): void {
    if (batch.records.length === 0 && batch.filtered === 0 && batch.exploded.length === 0) return;
    this.#committingBefore = this.#committing;
    this.#committing = Promise.all([this.#committing, this.#send(batch, request, also)]).then(ignore);
    this.#committing.catch(ignore);
  }

  async #send(batch: Batch, request: string, also: Writes): Promise<void> {
    const parts = packRows(batch.records);
    const { endpoint, committer, monitor, children } = this.destination;
    const { round, fromJob = false, job } = this.options;
    const label = {
      endpoint: endpoint.name,
      poll: this.poll,
      request: monitor.scrub(request),
      schema: endpoint.schema.hash,
      children: children(),
      round,
      fromJob,
      isFeed: endpoint.syncToken !== undefined,
      job,
      outranksAfter: this.options.outranksAfter?.() ?? 0,
    };
    const results = await Promise.all(
      parts.map((rows, at) =>
        at < parts.length - 1
          ? committer.commit(rows, label)
          : committer.commit(rows, { ...label, filtered: batch.filtered, exploded: batch.exploded }, also),
      ),
    );
    for (const [at, { counts, notUnique, outcomes }] of results.entries()) {
      for (const name of Object.keys(counts) as (keyof Counts)[]) this.counts[name] += counts[name];
      this.notUnique += notUnique;
      const first = at * (results[0]?.outcomes.length ?? 0);
      this.#tally(batch.records.slice(first, first + outcomes.length), outcomes);
    }
    for (const warning of batch.warnings) monitor.count('warnings', 1, warning.validator);
    this.anyError ??= batch.errors.find((error) => !isUnknownKey(error));
    this.sampleMiss ??= batch.errors.find(isUnknownKey);
    this.sampleWarning ??= batch.warnings[0];
  }

  #tallyWaiting({ note }: Prepared, isNew: boolean): void {
    this.waiting++;
    for (const { validator, expected } of isNew ? (JSON.parse(note?.errors ?? '[]') as RecordError[]) : []) {
      this.destination.monitor.count('errors', 1, validator);
      this.missedIn.add(String(expected));
    }
  }

  #tally(records: Prepared[], outcomes: RowOutcome[]): void {
    records.forEach((record, at) => {
      if (record.key === '' && !record.lacksKey) this.keyless++;
      if (record.lacksKey) {
        this.#tallyWaiting(record, outcomes[at] === 'invalid');
        return;
      }
      if (record.kind === 'invalid') this.invalid++;
      if (outcomes[at] === 'published')
        this.oldestPublished = Math.min(record.version, this.oldestPublished ?? Infinity);
      if (outcomes[at] === 'outranked')
        this.oldestOutranked = Math.min(record.version, this.oldestOutranked ?? Infinity);
      else if (outcomes[at] !== 'duplicate' && outcomes[at] !== 'rejected_again')
        this.recent.push(outcomes[at] === 'invalid');
      if (outcomes[at] !== 'invalid') return;
      const errors = JSON.parse(record.note?.errors ?? '[]') as RecordError[];
      for (const error of errors) this.destination.monitor.count('errors', 1, error.validator);
      this.sampleError ??= errors[0];
      this.newInvalid++;
    });
    this.recent = this.recent.slice(-RECENT_RECORDS);
  }
}
