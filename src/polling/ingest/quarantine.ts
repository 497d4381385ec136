import type { Spelling } from '../../base/decode/spelling.ts';
import { OperationalError } from '../../base/support/errors.ts';
import type { Json } from '../../base/support/json.ts';
import { emptyBatch } from '../records/batch.ts';
import { SeenKeys } from '../records/seen-keys.ts';
import { MIN_RECORDS_JUDGED, type ParsedPage, StreamWriter } from './stream-writer.ts';

interface StagedPage {
  rows: Json[];
  request: string;
  spelling: Spelling;
  startsQuery: boolean;
}

/**
 * Holds a scan's pages in Redis until it ends, and then publishes them or, if too many rows are invalid, dead-letters
 * them. It records no progress, since nothing is published on the way.
 */
export class QuarantineWriter extends StreamWriter {
  override readonly holdsPages = true;
  #pages = 0;
  #records = 0;
  #invalid = 0;

  override async write({ batch, page, startsQuery }: ParsedPage): Promise<void> {
    const { rows, request, spelling, leftOut = 0 } = page;
    await this.commit({ ...emptyBatch(), filtered: leftOut }, request);
    this.#records += batch.records.length;
    this.#invalid += batch.records.filter((record) => record.kind === 'invalid' && !record.lacksKey).length;
    const staged: StagedPage = { rows, request, spelling, startsQuery };
    await this.destination.store.stagePage(JSON.stringify(staged), this.#pages++ === 0);
  }

  override async finish(): Promise<void> {
    const { endpoint, pipeline, store, clock } = this.destination;
    const share = this.#invalid / this.#records;
    const message = `is valid, but ${Math.round(share * 100)}% of its poll was not`;
    const over = this.#records >= MIN_RECORDS_JUDGED && share > endpoint.maxInvalid;
    const quarantine = over
      ? { field: 'root', message, validator: 'quarantine', expected: endpoint.maxInvalid }
      : undefined;
    for (let seen = new SeenKeys(); this.#pages > 0; this.#pages--) {
      const text = await store.oldestStagedPage();
      if (!text) throw new OperationalError('Redis has lost the pages that quarantine held');
      const { rows, request, spelling, startsQuery } = JSON.parse(text) as StagedPage;
      if (startsQuery) seen = new SeenKeys();
      const lookedUp = await pipeline.lookUp(rows, store.lookUp);
      await this.commit(
        pipeline.process(rows, {
          lookedUp,
          formerKey: this.options.formerKey,
          spelling,
          now: clock.now(),
          seen,
          quarantine,
        }),
        request,
      );
      await this.flush();
      await store.dropOldestStagedPage();
    }
    this.#records = 0;
    this.#invalid = 0;
  }
}
