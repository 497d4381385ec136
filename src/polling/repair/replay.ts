import { randomBytes } from 'node:crypto';
import type { Target } from '../../base/config/load.ts';
import type { SourceStore } from '../../store/source-store.ts';
import type { DeadEntry } from '../../store/streams.ts';
import { childrenOf, replayBatches } from '../ingest/replay.ts';
import { Pipeline } from '../records/pipeline.ts';
import type { JobBatch, JobState } from '../state/jobs.ts';
import { type DeadFilter, isChosen } from './dead-letters.ts';
import type { ReplayResult } from './replay-result.ts';

/** Hands batches to a source's owner. */
export interface BatchSender {
  store: SourceStore;
  send(batch: JobBatch): Promise<void>;
  /** Waits until every batch is committed, and returns what became of the rows. */
  settle(job: string): Promise<JobState>;
}

/** A letter that fails a replay gets a new id. It stays within `upTo` by the id that it had first. */
const asFirstStored = (letter: DeadEntry): DeadEntry => ({ ...letter, id: letter.origin?.split(' ')[0] ?? letter.id });

async function replay(
  jobs: BatchSender,
  { source, endpoint: only }: Target,
  filter: DeadFilter,
): Promise<ReplayResult> {
  const job = randomBytes(6).toString('hex');
  const isMeant = isChosen(filter);
  let requeued = 0;
  let skipped = 0;
  for await (const all of jobs.store.deadLetters(only?.name)) {
    const letters = all.filter((letter) => isMeant(asFirstStored(letter)));
    for (const name of new Set(letters.map((letter) => letter.endpoint))) {
      const own = letters.filter((letter) => letter.endpoint === name);
      const endpoint = source.endpoints.find((other) => other.name === name);
      if (!endpoint) {
        skipped += own.length;
        continue;
      }
      const pipeline = new Pipeline(endpoint, source.zone, await jobs.store.identityOf(endpoint, source.endpoints));
      const children = childrenOf(source, endpoint);
      for (const batch of await replayBatches(own, {
        children,
        now: Date.now(),
        endpoint,
        pipeline,
        job,
        read: jobs.store.lookUp,
      })) {
        await jobs.send(batch);
        requeued += batch.parents.length;
      }
    }
  }
  const { received, published, duplicate, dead, gone } = await jobs.settle(job);
  const passed = received + requeued - dead - gone;
  const known = duplicate - gone;
  return { passed, published, duplicate: known, filtered: passed - published - known, still_dead: dead, skipped, gone };
}

/**
 * Sends dead letters through today's config.
 * Replays of one source take turns, since each replaces the letters that fail.
 */
export function replayDead(
  jobs: BatchSender,
  target: Target,
  filter: DeadFilter,
  signal: AbortSignal,
): Promise<ReplayResult> {
  return jobs.store.exclusively('replay', signal, () => replay(jobs, target, filter));
}
