import type { Endpoint, Source } from '../../base/config/settings.ts';
import { spellingFrom } from '../../base/decode/spelling.ts';
import type { Json, JsonObject } from '../../base/support/json.ts';
import type { Writes } from '../../store/script.ts';
import type { Counts } from '../../store/source-store.ts';
import type { DeadEntry } from '../../store/streams.ts';
import { type Batch, emptyBatch } from '../records/batch.ts';
import { type LookupReader, lookUp } from '../records/lookups.ts';
import type { Pipeline } from '../records/pipeline.ts';
import type { RecordError } from '../records/record-error.ts';
import type { EndpointStore } from '../state/endpoint-store.ts';
import type { JobBatch } from '../state/jobs.ts';
import { packRows } from '../state/packed-rows.ts';
import type { Committer } from './commit.ts';

/** The validator of a dead letter whose payload is a parent, and whose replay asks again. */
export const CHILD_REQUEST = 'request';

/** The `request` of rows that come from a file. */
export const IMPORT = 'import';

export function childrenOf(source: Source, endpoint: Endpoint): string[] {
  return source.endpoints.filter(({ parent }) => parent === endpoint.name).map(({ name }) => name);
}

/** `taken`: the writes that take the batch out of the inbox, where a command waits for its counts. */
export async function commitJobBatch(
  { committer, store }: { committer: Committer; store: EndpointStore },
  { rows, parents, job, ...label }: JobBatch,
  round: number,
  taken?: Writes,
): Promise<Counts> {
  const writes = [...parents.flatMap((parent) => store.enqueueParent(parent)), ...(taken ?? [])];
  return (
    await committer.commit(
      rows,
      { ...label, round, fromJob: true, fromImportOrReplay: true, poll: job, job: taken && job },
      writes,
    )
  ).counts;
}

/** Packs records for the source's owner. `children`: the endpoints that run a request for each. */
export function jobBatchesOf(
  batch: Batch,
  children: string[],
  endpoint: Endpoint,
  label: Pick<JobBatch, 'job' | 'request'> & Partial<JobBatch>,
): JobBatch[] {
  const common = {
    job: label.job,
    request: label.request,
    endpoint: endpoint.name,
    schema: endpoint.schema.hash,
    children,
  };
  return packRows(batch.records).map((rows, at, parts) => ({
    ...common,
    filtered: 0,
    withdrawn: [],
    parents: [],
    rows,
    exploded: at === parts.length - 1 ? batch.exploded : [],
    ...(at === 0 && { filtered: batch.filtered, ...label }),
  }));
}

export interface Replay {
  children: string[];
  now: number;
  endpoint: Endpoint;
  pipeline: Pipeline;
  job: string;
  read: LookupReader;
  defaults?: JsonObject | undefined;
  /** Leaves alone the letters that still fail as they did. */
  onlyIfChanged?: boolean;
}

/** Sends dead letters through today's config. Each takes its letter's place in the same commit. */
export async function replayBatches(letters: DeadEntry[], replay: Replay): Promise<JobBatch[]> {
  const { children, now, endpoint, pipeline, job, defaults } = replay;
  const items = letters.map((letter) => pipeline.itemsOfPayload(JSON.parse(letter.payload) as Json));
  const lookedUp = await lookUp(items.flat(), endpoint.lookups, replay.read);
  const batch = emptyBatch();
  const withdrawn: string[] = [];
  const parents: string[] = [];
  for (const [at, letter] of letters.entries()) {
    const errors = JSON.parse(letter.errors) as RecordError[];
    if (endpoint.parent && errors[0]?.validator === CHILD_REQUEST) {
      withdrawn.push(letter.id);
      parents.push(letter.payload);
      continue;
    }
    const { records, exploded } = pipeline.processItems(items[at] ?? [], {
      spelling: spellingFrom(letter.spelling),
      now,
      defaults,
      lookedUp,
    });
    if (replay.onlyIfChanged && records.length === 1 && records[0]?.note?.errors === letter.errors) continue;
    if (records.length === 0) {
      withdrawn.push(letter.id);
      batch.filtered++;
    }
    const { id, origin = `${id} ${letter.poll}`, request } = letter;
    const ofLetter = { replaces: id, origin, retries: Number(letter.retries) + 1, request };
    batch.records.push(...records.map((record) => ({ ...record, note: { ...record.note, ...ofLetter } })));
    if (request !== IMPORT) batch.exploded.push(...exploded);
  }
  const isEmpty = batch.records.length + withdrawn.length === 0;
  return isEmpty ? [] : jobBatchesOf(batch, children, endpoint, { job, request: '', withdrawn, parents });
}
