import { OperationalError } from '../../base/support/errors.ts';
import { SECOND } from '../../base/support/units.ts';
import { rest } from '../../base/support/waiting.ts';
import type { Lease } from '../../store/lease.ts';
import { LeaseLost } from '../../store/lease.ts';
import type { Committer } from '../ingest/commit.ts';
import { commitJobBatch } from '../ingest/replay.ts';
import { FIRST_ROUND } from '../poller/checkpoint.ts';
import type { EndpointPoller } from '../poller/endpoint-poller.ts';
import { EndpointStore } from '../state/endpoint-store.ts';
import { type JobEnding, JobStore, type RangeJob } from '../state/jobs.ts';
import { backfill } from './backfill.ts';
import { JobWithdrawn, runRepairJob } from './jobs.ts';

/** A command that sends a batch sends the next one soon, so the owner keeps looking for this long. */
const LINGER_MS = SECOND;

/** The owner's side of the work that commands ask for. */
export class Inbox {
  readonly #lease: Lease;
  readonly #jobs: JobStore;
  readonly #committer: Committer;
  readonly #pollerOf: (endpoint: string) => EndpointPoller | undefined;

  constructor(lease: Lease, committer: Committer, pollerOf: (endpoint: string) => EndpointPoller | undefined) {
    this.#lease = lease;
    this.#jobs = new JobStore(lease.store);
    this.#committer = committer;
    this.#pollerOf = pollerOf;
  }

  /** Commits the batches of imports and replays, in order. */
  async drain(signal: AbortSignal): Promise<void> {
    for (let idleSince = performance.now(); performance.now() - idleSince < LINGER_MS && !signal.aborted; ) {
      const batch = await this.#jobs.nextBatch();
      if (!batch) {
        await rest(5, signal);
        continue;
      }
      const round = this.#pollerOf(batch.endpoint)?.reader.checkpoint.current.round ?? FIRST_ROUND;
      const store = new EndpointStore(this.#lease, batch.endpoint);
      await commitJobBatch({ committer: this.#committer, store }, batch, round, this.#jobs.batchTaken(batch));
      idleSince = performance.now();
    }
  }

  rangeJobs(): Promise<RangeJob[]> {
    return this.#jobs.requested();
  }

  /** Runs a backfill, an audit or a resync, and records how it ended. One that is aborted stays for the next owner. */
  async run(job: RangeJob, signal: AbortSignal): Promise<void> {
    const reader = this.#pollerOf(job.endpoint)?.reader;
    let ending: JobEnding = { failed: false };
    try {
      if (!reader || !(job.audit || reader.destination.endpoint.incremental))
        throw new OperationalError("the config of the source's owner has no such incremental endpoint");
      if (job.audit) await runRepairJob(reader, job, this.#jobs, this.#pollerOf, signal);
      else await backfill(reader, job, this.#jobs, signal);
    } catch (error) {
      if (error instanceof JobWithdrawn) return;
      if (signal.aborted || !(error instanceof OperationalError) || error instanceof LeaseLost) throw error;
      ending = { failed: true, error: reader?.destination.monitor.scrub(error.message) ?? error.message };
    }
    await this.#committer.save(job.endpoint, this.#jobs.ended(job.id, ending));
  }
}
