import { DAY } from '../../base/support/units.ts';
import type { Command, Writes } from '../../store/script.ts';
import { type Counts, countsFrom, type SourceStore } from '../../store/source-store.ts';
import type { ExplodedRow } from '../records/batch.ts';
import type { PackedRows } from './packed-rows.ts';

const JOB_LIFE_MS = 7 * DAY;

/** Rows that a command has prepared, for the source's owner to commit. */
export interface JobBatch {
  job: string;
  endpoint: string;
  request: string;
  schema: string;
  children: string[];
  filtered: number;
  withdrawn: string[];
  exploded?: ExplodedRow[];
  /** For a replay: the parents whose child request is to be tried again. */
  parents: string[];
  rows: PackedRows;
}

/** A range that the source's owner is asked to read: a backfill, or with `audit` a comparison. */
export interface RangeJob {
  id: string;
  endpoint: string;
  /** Only an audit may leave it out. */
  from: string | undefined;
  to: string | undefined;
  audit?: { repair: boolean; prune?: boolean; force?: boolean } | undefined;
  /** Beside an empty `audit`, which is all that an older owner runs of it. `config`: the command's, as a digest. */
  resync?: { dryRun: boolean; force: boolean; config: string } | undefined;
}

export type JobEnding = { failed: false } | { failed: true; error: string };

export interface JobState extends Counts {
  batches: number;
  /** Of the duplicates: replays whose letter had been removed. */
  gone: number;
  /** Published records that are a new version of one from before the job. */
  replaced: number;
  /** How far a backfill has read for good. */
  reached: string | undefined;
  /** As JSON: how far its unfinished scan has come, and an audit's findings. */
  resume: string | undefined;
  findings: string | undefined;
  /** Undefined while it runs. */
  ending: JobEnding | undefined;
}

/** Work that commands hand to a source's owner. */
export class JobStore {
  readonly #store: SourceStore;

  constructor(store: SourceStore) {
    this.#store = store;
  }

  async state(id: string): Promise<JobState> {
    const stored = await this.#store.client.hgetall(this.#store.keys.job(id));
    const { parcels, reached, resume, findings, error } = stored;
    // Success is stored as an empty error.
    const ending: JobEnding | undefined =
      error === undefined ? undefined : error === '' ? { failed: false } : { failed: true, error };
    return {
      ...countsFrom((name) => stored[name]),
      batches: Number(parcels ?? 0),
      gone: Number(stored.gone ?? 0),
      replaced: Number(stored.replaced ?? 0),
      reached,
      resume: resume || undefined,
      findings,
      ending,
    };
  }

  async forget(id: string): Promise<void> {
    const { keys } = this.#store;
    await this.#store.atomically([
      ['DEL', keys.job(id)],
      ['HDEL', keys.of('backfills'), id],
    ]);
  }

  /** One line of JSON, the rows' heads, and their lines. */
  async send({ rows, ...label }: JobBatch): Promise<void> {
    const bytes = Buffer.concat([
      Buffer.from(`${JSON.stringify({ ...label, heads: rows.heads.length })}\n`),
      rows.heads,
      Buffer.from(rows.lines),
    ]);
    await this.#store.client.rpush(this.#store.keys.of('inbox'), bytes);
  }

  async nextBatch(): Promise<JobBatch | undefined> {
    const bytes = await this.#store.client.lindexBuffer(this.#store.keys.of('inbox'), 0);
    if (!bytes) return undefined;
    const start = bytes.indexOf('\n') + 1;
    const { heads, ...label } = JSON.parse(bytes.toString('utf8', 0, start)) as Omit<JobBatch, 'rows'> & {
      heads: number;
    };
    return {
      ...label,
      rows: { heads: bytes.subarray(start, start + heads), lines: bytes.toString('utf8', start + heads) },
    };
  }

  /** Goes into the batch's own commit, so that it is taken exactly once. */
  batchTaken({ job }: JobBatch): Writes {
    const { keys } = this.#store;
    return [
      ['LPOP', keys.of('inbox')],
      ['HINCRBY', keys.job(job), 'parcels', 1],
      ['PEXPIRE', keys.job(job), JOB_LIFE_MS],
    ];
  }

  /** One that was interrupted or failed keeps its progress. */
  async request(job: RangeJob): Promise<void> {
    const { keys } = this.#store;
    const key = keys.job(job.id);
    const reset: Command = (await this.state(job.id)).ending?.failed === false ? ['DEL', key] : ['HDEL', key, 'error'];
    await this.#store.atomically([['HSET', keys.of('backfills'), job.id, JSON.stringify(job)], reset], false);
  }

  /** Ends a job, and keeps its progress. */
  withdraw(id: string): Promise<void> {
    return this.#store.atomically([['HDEL', this.#store.keys.of('backfills'), id]]);
  }

  async isRequested(id: string): Promise<boolean> {
    return (await this.#store.client.hexists(this.#store.keys.of('backfills'), id)) === 1;
  }

  async requested(): Promise<RangeJob[]> {
    return (await this.#store.client.hvals(this.#store.keys.of('backfills'))).map(
      (text) => JSON.parse(text) as RangeJob,
    );
  }

  progress(id: string, fields: Partial<Pick<JobState, 'reached' | 'resume' | 'findings'>>): Writes {
    return this.#note(
      id,
      Object.entries(fields).flatMap(([name, value]) => [name, value ?? '']),
    );
  }

  ended(id: string, ending: JobEnding): Writes {
    return [
      ...this.#note(id, ['error', ending.failed ? ending.error : '']),
      ['HDEL', this.#store.keys.of('backfills'), id],
    ];
  }

  #note(id: string, fieldsAndValues: string[]): Writes {
    const key = this.#store.keys.job(id);
    return [
      ['HSET', key, ...fieldsAndValues],
      ['PEXPIRE', key, JOB_LIFE_MS],
    ];
  }
}
