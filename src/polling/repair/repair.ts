import type { Position } from '../../base/config/settings.ts';
import { serverTime } from '../../base/http/headers.ts';
import { RequestError } from '../../base/http/request-error.ts';
import { OperationalError } from '../../base/support/errors.ts';
import { keyHash } from '../../base/support/fingerprint.ts';
import type { Json } from '../../base/support/json.ts';
import { SECOND } from '../../base/support/units.ts';
import { type DeadEntry, timeOf } from '../../store/streams.ts';
import { Auditor, type AuditReport, type Polled, SAMPLE_KEYS, type SurplusFindings } from '../ingest/auditor.ts';
import { isParentsFault, pagesOfChild } from '../poller/children.ts';
import type { EndpointPoller } from '../poller/endpoint-poller.ts';
import type { EndpointReader, OpenList } from '../poller/endpoint-reader.ts';
import { replayOwn } from '../poller/own-replay.ts';
import { polledSoFar } from '../poller/reconcile.ts';
import { type Batch, emptyBatch, type Prepared } from '../records/batch.ts';
import { earlier, positionOf, positionText } from '../records/position.ts';
import { SeenKeys } from '../records/seen-keys.ts';
import type { ScannedPage } from '../scan/list.ts';
import type { Bounds } from '../scan/range.ts';
import type { DedupVerdict } from '../state/endpoint-store.ts';
import { completePages, defaultStart } from './complete-reads.ts';
import { Held, type HeldRecord, isImported } from './held.ts';
import { LatestOfFeed } from './latest-of-feed.ts';
import { Letters } from './letters.ts';
import { Listing } from './listing.ts';
import { fateOfRecord, fateOfRow, type Parts, type RecordFate, type RowFate } from './plan.ts';

const LETTERS_AT_ONCE = 2000;

export interface RepairOptions {
  parts: Parts;
  /** Left out: all that the endpoint has ever covered. */
  from?: Position | undefined;
  upTo?: Position | undefined;
  /** For an audit: how far polling has come. Later rows are not checked. */
  polled?: Polled | undefined;
  pollerOf(endpoint: string): EndpointPoller | undefined;
  /** Hears of each page. It may throw, to stop the job. */
  onProgress?(report: AuditReport): Promise<void>;
  /** Hears of each record that the endpoint has now. */
  onRecord?(key: string, text: string): void;
}

/** Reads an endpoint again, works the plan out, and applies some parts of it. Polls go on meanwhile. */
export class Repair {
  readonly #reader: EndpointReader;
  readonly #list: OpenList;
  readonly #options: RepairOptions;
  readonly #signal: AbortSignal;
  readonly #auditor: Auditor;
  readonly #held: Held;
  readonly #letters: Letters;
  /** A scan may meet a key twice, and the snapshot speaks only for the first time. */
  readonly #met = new SeenKeys();
  /** The parts that are really applied. */
  readonly #does: Parts;
  #parents: { error?: string; someAreArchived?: boolean } = {};
  /** How far the WMS's clock is ahead of ours. */
  #clockLead = 0;

  /** `list` must be opened with `lists`. */
  constructor(reader: EndpointReader, list: OpenList, options: RepairOptions, signal: AbortSignal) {
    const everything = { watermark: undefined, settled: undefined, outranksAfter: () => reader.outranksAfter() };
    this.#reader = reader;
    this.#list = list;
    this.#options = options;
    this.#signal = signal;
    this.#auditor = new Auditor(reader.destination.store, options.polled ?? everything);
    this.#held = new Held(reader);
    this.#letters = new Letters(reader);
    this.#does = options.parts.dryRun ? {} : options.parts;
  }

  async run(): Promise<AuditReport> {
    const { endpoint } = this.#reader.destination;
    const { from, upTo, parts, onProgress } = this.#options;
    await this.#catchUpFeed();
    await this.#letters.load();
    const start = await this.#takeSnapshot();
    const range = { since: from ?? start, upTo };
    const listing = new Listing(this.#reader, this.#held, range);
    try {
      if (endpoint.polled) await this.#readAndPublish(listing, range);
      let found = await this.#count(listing);
      if (found.surplus + found.archived > 0 && (await this.#readRecentChanges(listing)))
        found = await this.#count(listing);
      const doomed = found.surplus + (parts.deletes?.includes('archived') ? found.archived : 0);
      const isRefused = parts.deletes !== undefined && !parts.force && doomed > endpoint.maxInvalid * found.held;
      await onProgress?.(this.#auditor.findings);
      const withdrawn = parts.renewsLetters && !this.#parents.error ? await this.#renewLetters(listing) : 0;
      const fates = this.#does.deletes?.filter((fate) => !isRefused || fate === 'moved') ?? [];
      const pruned = fates.length > 0 && doomed + found.moved > 0 ? await this.#delete(listing, fates) : 0;
      const { oldestEntry, isComplete } = this.#held;
      return {
        ...this.#auditor.findings,
        ...found,
        surplus_since: oldestEntry ? new Date(timeOf(oldestEntry)).toISOString() : null,
        pruned,
        prune_refused: isRefused,
        invalid: this.#letters.invalidRows,
        withdrawn,
        from: range.since === undefined ? null : positionText(range.since, endpoint.incremental?.format ?? 'iso'),
        trimmed: oldestEntry !== undefined && !isComplete,
        parent_error: this.#parents.error,
      };
    } finally {
      await this.#list.writer.flush();
    }
  }

  /** The changes since the stored token come first, or the next poll would publish their older versions over ours. */
  async #catchUpFeed(): Promise<void> {
    const { name, syncToken } = this.#list.endpoint;
    const result =
      syncToken && this.#does.publishes ? await this.#options.pollerOf(name)?.catchUp(this.#signal) : undefined;
    if (result?.error) throw new OperationalError(result.error);
  }

  /** Returns where the read starts by default. */
  async #takeSnapshot(): Promise<Position | undefined> {
    const { destination, source } = this.#reader;
    const { incremental } = destination.endpoint;
    let oldest: Position | undefined;
    await this.#held.index(({ entry, record }) => {
      const position = incremental && positionOf(record, incremental, source.zone);
      if (isImported(entry)) this.#options.onRecord?.(entry.key, entry.data);
      else if (position !== undefined) oldest = earlier(position, oldest);
    }, this.#signal);
    const isNew = this.#reader.checkpoint.current.succeededAt === undefined;
    return defaultStart(this.#reader, oldest, this.#held.isComplete || isNew);
  }

  async #readAndPublish(listing: Listing, range: Bounds): Promise<void> {
    const { parent, syncToken } = this.#list.endpoint;
    const pages = parent ? this.#childPages(parent, listing) : completePages(this.#reader, this.#list, range);
    const latest = syncToken && new LatestOfFeed(this.#held);
    for await (const { batch, page } of pages) {
      this.#clockLead = Math.max(0, (serverTime(page.answer) ?? 0) + SECOND - page.answer.receivedAt);
      listing.add(batch, true);
      for (const { kind, key, text } of batch.records) if (kind === 'valid') this.#options.onRecord?.(key, text);
      if (latest) latest.keepBack(batch, page.request);
      else await this.#apply(batch, page.request);
      await this.#options.onProgress?.(this.#auditor.findings);
    }
    if (!latest) return;
    this.#auditor.findings.checked += latest.settled;
    await this.#catchUpFeed();
    await this.#letters.load();
    for (const [batch, request] of latest.rest(listing)) await this.#apply(batch, request);
  }

  /** Asks for every parent that its own endpoint has now. */
  async *#childPages(name: string, listing: Listing): AsyncGenerator<ScannedPage> {
    const { pollerOf, onProgress } = this.#options;
    const { reader } = pollerOf(name) as EndpointPoller;
    const { endpoint, committer, store, monitor } = this.#reader.destination;
    const parents = new Map<string, string>();
    const options: RepairOptions = {
      parts: {},
      pollerOf,
      onRecord: (key, text) => parents.set(key, text),
      onProgress: async () => onProgress?.(this.#auditor.findings),
    };
    const list = reader.open({ purpose: 'job', fromJob: true, lists: true }, this.#signal);
    const {
      archived = 0,
      trimmed,
      unverified = 0,
      parent_error: error,
    } = await new Repair(reader, list, options, this.#signal).run();
    const parentsAgeOut = trimmed && list.endpoint.incremental !== undefined;
    this.#parents = { someAreArchived: archived > 0 || Boolean(parentsAgeOut), ...(error && { error }) };
    if (unverified > 0 || list.writer.invalid > 0) listing.add({ listed: [], unnamed: [{}] }, false);
    for (const parent of parents.values()) {
      try {
        yield* pagesOfChild(this.#list, JSON.parse(parent) as Json);
      } catch (failure) {
        if (!(failure instanceof RequestError) || !isParentsFault(failure)) throw failure;
        this.#parents.error = monitor.scrub(failure.message);
        if (this.#does.publishes) await committer.save(endpoint.name, store.enqueueParent(parent));
      }
    }
    // A record does not say whose child it is.
    if (this.#parents.error) listing.add({ listed: [], unnamed: [{}] }, false);
  }

  async #apply(batch: Batch, request: string): Promise<void> {
    const { writer } = this.#list;
    const comparisons = await this.#auditor.compare(batch.records);
    await this.#held.follow(writer.poll);
    const steps = batch.records.map((record, at) => this.#stepFor(record, comparisons[at] ?? 'same'));
    this.#auditor.count(
      batch.records,
      steps.map(({ fate }) => fate),
    );
    if (this.#does.publishes)
      await writer.commit({ ...batch, records: steps.flatMap(({ send }) => send ?? []) }, request);
  }

  #stepFor(record: Prepared, dedup: DedupVerdict): { fate: RowFate | DedupVerdict; send?: Prepared } {
    const noted = (stream: 'holds' | 'lacks'): Prepared => ({ ...record, note: { ...record.note, stream } });
    if (record.kind === 'invalid') {
      const needsLetter = this.#letters.meet(record) && this.#options.parts.renewsLetters;
      return { fate: dedup, send: needsLetter ? noted('lacks') : record };
    }
    if (this.#held.isTouched(record)) return { fate: 'same' };
    if (this.#met.meet(keyHash(record.fingerprint)) !== 'first') return { fate: dedup, send: record };
    const streamIsComplete = this.#held.isComplete && record.kind === 'valid';
    const fate = fateOfRow({ held: this.#held.of(record), streamIsComplete, dedup });
    const dedupHasForgotten = fate === 'same' && (dedup === 'missing' || dedup === 'changed');
    const isLeftAlone = fate === 'same' || (fate === 'moved' && !this.#does.deletes?.includes('moved'));
    return { fate, send: dedupHasForgotten ? noted('holds') : isLeftAlone ? record : noted('lacks') };
  }

  /** A row that was edited since the last poll may have left the range, or been missed by the read. */
  async #readRecentChanges(listing: Listing): Promise<boolean> {
    const { incremental, polled } = this.#list.endpoint;
    if (!incremental || !polled) return false;
    const list = this.#reader.open({ purpose: 'job', fromJob: true, lists: true }, this.#signal);
    const since = polledSoFar(this.#reader).settled;
    const upTo = incremental.format === 'number' ? undefined : list.clock.now() + this.#clockLead;
    for await (const { batch } of completePages(this.#reader, list, { since, upTo })) listing.add(batch, false);
    return true;
  }

  #fateOf(held: HeldRecord, listing: Listing): RecordFate {
    const age = listing.ageOf(held.record, this.#parents.someAreArchived ?? false);
    const keepsToRange = (this.#options.polled ?? this.#options.from) !== undefined;
    if (keepsToRange && age === 'outside_range') return age;
    return fateOfRecord({
      isFormer: held.isFormer,
      hasSuccessor: held.isFormer && (listing.settles(held) || this.#held.hasPresentEntry(held)),
      listed: listing.has(held),
      isImported: isImported(held.entry),
      age,
    });
  }

  async #count(listing: Listing): Promise<Omit<SurplusFindings, 'surplus_since'>> {
    const counts = {
      listed: 0,
      moved: 0,
      surplus: 0,
      imported: 0,
      unverified: 0,
      archived: 0,
      outside_range: 0,
      unplaced: 0,
    };
    const keys: string[] = [];
    for await (const records of this.#held.records(this.#signal)) {
      for (const held of records) {
        const fate = this.#fateOf(held, listing);
        counts[fate]++;
        const isShown = fate === 'surplus' || (fate === 'archived' && this.#options.polled);
        if (isShown && keys.length < SAMPLE_KEYS) keys.push(held.entry.key);
      }
    }
    const { listed, outside_range: _, ...found } = counts;
    // The records that this job has just published anew are no longer in the snapshot.
    const renewed = this.#does.publishes ? this.#auditor.findings.changed : 0;
    const held = listed + renewed + found.moved + found.surplus + found.archived + found.unverified;
    return { ...found, held, surplus_keys: keys };
  }

  /** Returns how many letters were obsolete. */
  async #renewLetters(listing: Listing): Promise<number> {
    const { endpoint, committer } = this.#reader.destination;
    const { writer } = this.#list;
    await writer.flush();
    const ids = await this.#letters.obsolete((record) =>
      ['archived', 'outside_range'].includes(listing.ageOf(record, false)),
    );
    if (!this.#does.renewsLetters) return ids.length;
    for (let at = 0; at < ids.length; at += LETTERS_AT_ONCE)
      await committer.save(endpoint.name, [], { withdrawn: ids.slice(at, at + LETTERS_AT_ONCE) });
    const isDue = (letter: DeadEntry): boolean => this.#letters.isUnlisted(letter);
    await replayOwn(this.#reader, { job: writer.poll, onlyIfChanged: true, isDue }, this.#signal);
    return ids.length;
  }

  /** Returns how many records were deleted, less those that were only moved. */
  async #delete(listing: Listing, fates: RecordFate[]): Promise<number> {
    const { writer } = this.#list;
    const { endpoint, pipeline, clock } = this.#reader.destination;
    let deleted = 0;
    await writer.flush();
    for await (const batch of this.#held.records(this.#signal)) {
      await this.#options.onProgress?.(this.#auditor.findings);
      await this.#held.follow(writer.poll);
      const records = batch.flatMap((held): Prepared[] => {
        const { entry, record, key, isFormer } = held;
        const fate = this.#fateOf(held, listing);
        const deletion = pipeline.deletionOf(entry.key, record, key, clock.now());
        if (!fates.includes(fate) || (!isFormer && this.#held.isTouched(deletion))) return [];
        if (fate !== 'moved') deleted++;
        const keepsKey = fate === 'moved' && (key === pipeline.key || pipeline.key.textOf(record) === entry.key);
        const renamedTo = keepsKey ? endpoint.name : undefined;
        const note = {
          lacking: true,
          stream: 'lacks',
          isFormer: fate === 'moved',
          endpoint: entry.endpoint,
          renamedTo,
        } as const;
        // Under the same name and key text, the successor has taken its place already.
        return keepsKey && entry.endpoint === endpoint.name
          ? []
          : [{ ...deletion, note: { ...deletion.note, ...note } }];
      });
      await writer.commit({ ...emptyBatch(), records }, '');
    }
    await writer.flush();
    return deleted;
  }
}
