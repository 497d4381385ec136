import type { SinkSettings, Source } from '../../base/config/settings.ts';
import { OperationalError } from '../../base/support/errors.ts';
import type { Services } from '../../base/support/services.ts';
import { SECOND } from '../../base/support/units.ts';
import { ignore, sleep } from '../../base/support/waiting.ts';
import type { BatchSender } from '../../polling/repair/replay.ts';
import { type JobBatch, type JobState, JobStore, type RangeJob } from '../../polling/state/jobs.ts';
import { closeSinks, type OpenSink, openSinks } from '../../sinks/sinks.ts';
import { FULL } from '../../store/client.ts';
import { Lease } from '../../store/lease.ts';
import type { SourceStore } from '../../store/source-store.ts';
import type { Store } from '../../store/store.ts';
import { replicaName } from './replica.ts';
import { ROLES } from './roles.ts';
import { LeaseWanted, Session } from './session.ts';

const MAX_BATCHES_IN_FLIGHT = 4;
const OWNER_CHECK_MS = SECOND / 4;

/** A command's side of a job: hands the work to the source's owner, or becomes the owner itself if there is none. */
export class JobClient implements BatchSender {
  readonly store: SourceStore;
  readonly #root: Store;
  readonly #source: Source;
  readonly #services: Services;
  readonly #signal: AbortSignal;
  readonly #jobs: JobStore;
  readonly #replica = replicaName();
  #session: Session | undefined;
  #sinks: OpenSink[] | undefined;
  #checkedAt = -Infinity;
  #sent = 0;

  constructor(store: Store, source: Source, services: Services, signal: AbortSignal) {
    this.store = store.source(source.name);
    this.#root = store;
    this.#source = source;
    this.#services = services;
    this.#signal = signal;
    this.#jobs = new JobStore(this.store);
  }

  /** Waits while the owner is behind, so that a large file never piles up in Redis. */
  async send(batch: JobBatch): Promise<void> {
    await this.#jobs.send(batch);
    if (++this.#sent > MAX_BATCHES_IN_FLIGHT)
      await this.#until(batch.job, ({ batches }) => this.#sent - batches <= MAX_BATCHES_IN_FLIGHT, 5);
  }

  async settle(job: string): Promise<JobState> {
    const state = await this.#until(job, ({ batches }) => batches >= this.#sent, 10);
    await this.#jobs.forget(job);
    return state;
  }

  /**
   * Waits for a backfill or an audit.
   * Its requests wait at `max_backlog`, so with no daemon this process serves the sinks.
   */
  async readRange(job: RangeJob, sinks: SinkSettings[], onProgress: (state: JobState) => void): Promise<JobState> {
    await this.store.checkFormat();
    if ((await this.store.controls()).isPaused(job.endpoint))
      throw new OperationalError(`${this.#source.name}.${job.endpoint} is paused. Resume it first.`);
    this.#sinks ??= await openSinks(sinks, this.#services.secrets);
    await this.#jobs.request(job);
    this.#checkedAt = -Infinity;
    const ended = (state: JobState): boolean => {
      onProgress(state);
      return state.ending !== undefined;
    };
    try {
      return await this.#until(job.id, ended, 20);
    } finally {
      // Only a backfill goes on from where it stopped.
      await (job.audit ? this.#jobs.forget(job.id) : this.#jobs.withdraw(job.id)).catch(ignore);
    }
  }

  /** Where this process serves the sinks: delivers all that waits. */
  async flushSinks(): Promise<void> {
    for (const problem of (await this.#session?.deliveries.flush(this.#signal)) ?? [])
      this.#services.log.warn(`The events wait in the stream, since ${problem}`);
  }

  async close(): Promise<void> {
    await this.#session?.close();
    await closeSinks(this.#sinks ?? []);
  }

  async #until(job: string, condition: (state: JobState) => boolean, period: number): Promise<JobState> {
    for (; ; await sleep(period, this.#signal)) {
      const state = await this.#jobs.state(job);
      if (condition(state)) return state;
      await this.#ensureOwner();
    }
  }

  async #ensureOwner(): Promise<void> {
    if (this.#session?.failure.signal.reason instanceof LeaseWanted) {
      await this.#session.close();
      this.#session = undefined;
    }
    this.#session?.failure.signal.throwIfAborted();
    if (performance.now() - this.#checkedAt < OWNER_CHECK_MS) return;
    this.#checkedAt = performance.now();
    if ((await this.#root.trouble()) === FULL) throw new OperationalError(FULL);
    if (this.#session) return this.#session.nudge();
    const role = ROLES.command;
    const { lease } = await Lease.acquire(this.store, this.#replica, this.#root.settings.lease, role.yieldsLease);
    if (!lease) return;
    this.#session = await Session.open(lease, {
      role,
      source: this.#source,
      services: this.#services,
      sinks: this.#sinks,
    }).catch((error: unknown) => (error instanceof LeaseWanted ? undefined : Promise.reject(error)));
  }
}
