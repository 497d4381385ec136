import type { Position } from '../../base/config/settings.ts';
import { OperationalError } from '../../base/support/errors.ts';
import { keyHash } from '../../base/support/fingerprint.ts';
import { Auditor, type AuditReport, SAMPLE_KEYS, type SurplusFindings } from '../ingest/auditor.ts';
import type { EndpointReader, OpenList } from '../poller/endpoint-reader.ts';
import { polledSoFar } from '../poller/reconcile.ts';
import { emptyBatch } from '../records/batch.ts';
import { later, readPositionText, roundDown } from '../records/position.ts';
import { SeenKeys } from '../records/seen-keys.ts';
import type { ScannedPage } from '../scan/list.ts';
import type { Bounds } from '../scan/range.ts';
import { Scan } from '../scan/scan.ts';
import { windowsOf } from '../scan/windows.ts';
import type { JobStore, RangeJob } from '../state/jobs.ts';
import { type HeldRecord, HeldRecords } from './held-records.ts';

/** Where polling began, but no further back than the dedup table remembers. */
function defaultStart({ checkpoint, source, destination }: EndpointReader): Position | undefined {
  const start = readPositionText(checkpoint.current.start);
  const byTime = start !== undefined && destination.endpoint.incremental?.format !== 'number';
  return byTime ? later(start, destination.clock.now() - source.dedupRetention) : start;
}

/** Reads a range again, and holds it against what was published, both ways. */
class Audit {
  readonly #reader: EndpointReader;
  readonly #job: RangeJob;
  readonly #jobs: JobStore;
  readonly #signal: AbortSignal;
  readonly #range: Pick<Bounds, 'since' | 'upTo'>;
  readonly #list: OpenList;
  /** The keys that the WMS lists, and that `where` lets through. */
  readonly #listed = new SeenKeys();

  constructor(reader: EndpointReader, job: RangeJob, jobs: JobStore, signal: AbortSignal) {
    this.#reader = reader;
    this.#job = job;
    this.#jobs = jobs;
    this.#signal = signal;
    this.#range = { since: readPositionText(job.from) ?? defaultStart(reader), upTo: readPositionText(job.to) };
    this.#list = reader.open({ purpose: 'job', fromJob: true, job: job.id, upTo: this.#range.upTo }, signal);
  }

  async run(): Promise<void> {
    const { checkpoint, destination } = this.#reader;
    const { endpoint, store, clock, committer } = destination;
    const { repair = false, prune = false, force = false } = this.#job.audit ?? {};
    const { writer } = this.#list;
    const polled = polledSoFar(this.#reader);
    const auditor = new Auditor(store, polled);
    const held = new HeldRecords(this.#reader, await store.lastRecordId(), this.#rangeTest());
    try {
      for await (const page of this.#readComplete(this.#list, this.#range)) {
        await auditor.check(page.batch);
        await committer.save(endpoint.name, this.#report(auditor.findings));
        await writer.ready();
        if (repair) await writer.write(page);
      }
      const surplus = await this.#findSurplus(held, polled.settled);
      const mayPrune = force || surplus.surplus <= endpoint.maxInvalid * surplus.held;
      const pruned = prune && mayPrune && surplus.surplus > 0 ? await this.#prune(held) : 0;
      const report = { ...auditor.findings, ...surplus, pruned };
      checkpoint.audited({ at: new Date(clock.now()).toISOString(), repaired: repair, ...report });
      await checkpoint.save(this.#report({ ...report, prune_refused: prune && !mayPrune }));
    } finally {
      await writer.flush();
    }
  }

  #report(report: AuditReport): ReturnType<JobStore['progress']> {
    return this.#jobs.progress(this.#job.id, { findings: JSON.stringify(report) });
  }

  /** A server may leave out both ends of a range, and the format may round its end down. */
  #rangeTest(): (position: Position) => boolean {
    const { source, endpoint } = this.#list;
    const { since = -Infinity, upTo } = this.#range;
    const end =
      upTo !== undefined && endpoint.incremental ? roundDown(upTo, endpoint.incremental.format, source.zone) : Infinity;
    return (position) => position > since && position < end;
  }

  async *#readComplete(list: OpenList, range: Bounds): AsyncGenerator<ScannedPage> {
    let { sorted } = this.#reader;
    for (const window of windowsOf(list, range)) {
      const scan = new Scan(list, { ...window, sorted });
      for await (const page of scan.readComplete()) {
        for (const { key, fingerprint } of page.batch.records) if (key !== '') this.#listed.meet(keyHash(fingerprint));
        yield page;
      }
      sorted = scan.sorted;
    }
  }

  /**
   * A row that was edited since the last poll may have left the range, or slipped through the read.
   * So those are read too.
   */
  async #findSurplus(held: HeldRecords, polledUpTo: Position | undefined): Promise<SurplusFindings> {
    const first = await this.#countSurplus(held);
    if (first.surplus === 0) return first;
    const list = this.#reader.open({ purpose: 'job', fromJob: true }, this.#signal);
    const byTime = polledUpTo !== undefined && list.endpoint.incremental?.format !== 'number';
    for await (const _ of this.#readComplete(list, { since: polledUpTo, upTo: byTime ? list.clock.now() : undefined }));
    return this.#countSurplus(held);
  }

  #isSurplus({ hash }: HeldRecord): boolean {
    return !this.#listed.has(hash);
  }

  async #countSurplus(held: HeldRecords): Promise<SurplusFindings> {
    const counts = { held: 0, surplus: 0 };
    const keys: string[] = [];
    for await (const records of held.batches(this.#signal)) {
      const surplus = records.filter((record) => this.#isSurplus(record));
      counts.held += records.length;
      counts.surplus += surplus.length;
      keys.push(...surplus.slice(0, SAMPLE_KEYS - keys.length).map(({ key }) => key));
    }
    return { ...counts, surplus_keys: keys, surplus_since: held.since, unplaced: held.unplaced };
  }

  /** Returns how many deletes were published. */
  async #prune(held: HeldRecords): Promise<number> {
    const { writer } = this.#list;
    const { pipeline, clock } = this.#reader.destination;
    await writer.flush();
    const before = writer.counts.published;
    for await (const records of held.batches(this.#signal)) {
      const surplus = records.filter((record) => this.#isSurplus(record));
      const deletes = surplus.map(({ key, record, position }) =>
        pipeline.deletionOf(key, record, position, clock.now()),
      );
      await writer.commit({ ...emptyBatch(), records: deletes }, '');
    }
    await writer.flush();
    return writer.counts.published - before;
  }
}

/** With `repair` it publishes what is missing or changed, and with `prune` a delete for what is surplus. */
export async function audit(reader: EndpointReader, job: RangeJob, jobs: JobStore, signal: AbortSignal): Promise<void> {
  if (reader.checkpoint.current.succeededAt === undefined)
    throw new OperationalError('no poll has been complete yet, so there is nothing to audit');
  await new Audit(reader, job, jobs, signal).run();
}
