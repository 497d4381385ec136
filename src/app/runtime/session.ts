import { VelocityFold } from '../../analytics/velocity/fold.ts';
import type { Endpoint, Source } from '../../base/config/settings.ts';
import type { Services } from '../../base/support/services.ts';
import { plural, SECOND } from '../../base/support/units.ts';
import { ignore, Notifier, Queue, rest, Tasks } from '../../base/support/waiting.ts';
import { Committer } from '../../polling/ingest/commit.ts';
import { explainSource } from '../../polling/pacing/explain.ts';
import type { Observation } from '../../polling/pacing/observation.ts';
import { REPORT_PERIOD } from '../../polling/pacing/sample.ts';
import { type PaceState, Scheduler } from '../../polling/pacing/scheduler.ts';
import type { Adoption } from '../../polling/poller/config-changes.ts';
import type { EndpointPoller } from '../../polling/poller/endpoint-poller.ts';
import { replayWaiting } from '../../polling/poller/own-replay.ts';
import { Inbox } from '../../polling/repair/inbox.ts';
import type { RangeJob } from '../../polling/state/jobs.ts';
import { pacingGroupOf } from '../../polling/state/pacing-group.ts';
import { watchAccessLog } from '../../polling/wms/access-log/watch.ts';
import { WmsClient } from '../../polling/wms/client.ts';
import { Limiter } from '../../polling/wms/limiter.ts';
import { watchPressure } from '../../polling/wms/pressure.ts';
import { Deliveries } from '../../sinks/deliveries.ts';
import type { OpenSink } from '../../sinks/sinks.ts';
import { FULL } from '../../store/client.ts';
import { type Heartbeat, type Lease, LeaseLost, lifeOf, tickOf } from '../../store/lease.ts';
import type { Controls } from '../../store/source-store.ts';
import { Reporter, type SourceReport } from '../status/report.ts';
import { applyEdits } from './edits.ts';
import { assembleEndpoint, type SharedParts } from './endpoints.ts';
import { enforceRetention, retentionPeriod } from './retention.ts';
import type { Role } from './roles.ts';

/** Each search for waiting letters reads the whole dead stream, so it is followed by a rest this many times as long. */
const REPLAY_REST_FACTOR = 10;

/** A command's session ends with this when a daemon asks for the source. The daemon goes on with the job. */
export class LeaseWanted extends LeaseLost {}

export interface SessionOptions {
  role: Role;
  source: Source;
  services: Services;
  /** The sinks to deliver to. Left out: their positions are not touched. */
  sinks?: OpenSink[] | undefined;
}

/**
 * One holding of a source's lease, and all the work done under it. Any failure of Redis ends it, and the next one
 * starts from what is stored: nothing in memory is trusted across a fault.
 */
export class Session {
  readonly pollers = new Map<string, EndpointPoller>();
  readonly deliveries: Deliveries;
  /** Aborted, with the cause, when the session has failed. */
  readonly failure = new AbortController();
  controls: Controls = {
    isPaused: () => true,
    hold: { until: 0, length: 0 },
    watermarks: new Map(),
    polls: new Set(),
    rests: [],
  };
  heartbeat: Heartbeat = {
    full: false,
    control: '',
    backlogs: [],
    deadLetters: 0,
    undelivered: 0,
    inbox: 0,
    backfills: 0,
    wanted: false,
  };
  answeredAt: number;
  readonly #role: Role;
  readonly #parts: SharedParts;
  readonly #inbox: Inbox;
  readonly #reporter: Reporter;
  readonly #tasks = new Tasks((error) => this.failure.abort(error));
  /** Apart from the other tasks, since the lease must be renewed until they have all stopped. */
  readonly #renewal = new Tasks((error) => this.failure.abort(error));
  readonly #changes = new Queue();
  /** Two counts at once would do the same work. */
  readonly #counting = new Queue();
  readonly #wake = { renewal: new Notifier(), velocity: new Notifier(), lookups: new Notifier() };
  /** By endpoint, the job that was last started. */
  readonly #jobIds = new Map<string, string>();
  #savedHold = 0;
  #lastFailed = false;

  private constructor(lease: Lease, { role, source, services: common }: SessionOptions, pace: PaceState | undefined) {
    const services = { ...common, log: common.log.child({ source: source.name }) };
    const { clock } = services;
    const scheduler = new Scheduler(source, Math.random, clock.now(), pace);
    const isOpen = (): boolean => lease.certain && !this.failure.signal.aborted && this.blocked === undefined;
    const limiter = new Limiter(scheduler, clock, {
      group: pacingGroupOf(lease.store, source.pacing),
      isOpen,
      finished: (observation) => this.#answered(observation),
    });
    const committer = new Committer(lease, source, services, {
      committed: (...what) => this.#committed(...what),
      isLookedIn: (name) => this.#endpointNamed(name)?.isLookedIn ?? false,
      hasLeft: (reader) => this.deliveries.hasLeft(reader),
    });
    const client = new WmsClient(source, services.secrets, lease.store.tokens);
    this.#role = role;
    this.#parts = { source, services, lease, client, limiter, committer, pollers: this.pollers };
    this.#inbox = new Inbox(lease, committer, (name) => this.pollers.get(name));
    this.#reporter = new Reporter(lease, scheduler, services);
    this.deliveries = new Deliveries(lease, source, services, this.#tasks);
    this.answeredAt = clock.now();
  }

  /** Starts all that the role asks for. */
  static async open(lease: Lease, options: SessionOptions): Promise<Session> {
    const session = new Session(lease, options, await lease.store.meta<PaceState>('pace'));
    try {
      await session.#start(options);
      return session;
    } catch (error) {
      await session.close();
      throw error;
    }
  }

  get source(): Source {
    return this.#parts.source;
  }

  get scheduler(): Scheduler {
    return this.#parts.limiter.scheduler;
  }

  get readers(): SourceReport['readers'] {
    return this.#parts.committer.backlogs.map(([name, behind]) => ({
      name,
      behind,
      error: this.deliveries.errorOf(name),
    }));
  }

  /** Why nothing may be fetched, whatever the WMS could spare. */
  get blocked(): string | undefined {
    if (this.heartbeat.full) return `${FULL}.`;
    const [reader, behind = 0] =
      this.#parts.committer.backlogs.find(([, behind]) => behind >= this.source.stream.maxBacklog) ?? [];
    return (
      reader &&
      `Polling waits for the reader "${reader}", which is ${plural(behind, 'record')} behind (stream.max_backlog).`
    );
  }

  /** Why the source is at its pace. */
  get situation(): Pick<SourceReport, 'cause' | 'reason'> {
    const { blocked } = this;
    if (blocked) return { cause: 'blocked', reason: blocked };
    if (this.#role.polls === 'never')
      return { cause: 'unowned', reason: 'A command holds the source for its job, and nothing polls it.' };
    const { cause, text } = explainSource(this.scheduler, this.#parts.services.clock.now());
    return { cause, reason: text };
  }

  /** Takes a reloaded source whose own settings are the same. Unchanged endpoints and sinks keep running. */
  update(source: Source, sinks: OpenSink[]): Promise<void> {
    return this.#changes.run(async () => {
      await this.#setEndpoints(source);
      await this.#followControls();
      await this.deliveries.serve(sinks);
      this.#wake.velocity.notify();
    });
  }

  /** Looks now for a pause, a resume or a job. */
  nudge(): void {
    this.#wake.renewal.notify();
  }

  countVelocity(signal: AbortSignal): Promise<void> {
    const warn = (name: string, field: string): void =>
      this.pollers
        .get(name)
        ?.reader.destination.monitor.warnOnce(
          'uncounted',
          `Velocity cannot count records that lack a readable ${field}. Map it under fields.`,
        );
    return this.#counting.run(() => new VelocityFold(this.#parts.lease.store, this.source).catchUp(signal, warn));
  }

  /** Publishes the dead letters whose key has arrived. */
  async replayWaiting(signal: AbortSignal): Promise<void> {
    for (const { reader } of [...this.pollers.values()]) {
      const { endpoint, monitor } = reader.destination;
      const passed =
        endpoint.lookups.length > 0 && !this.controls.isPaused(endpoint.name) ? await replayWaiting(reader, signal) : 0;
      if (passed > 0)
        monitor.log.info(`${plural(passed, 'dead letter')} passed, now that the keys that they look up have arrived.`);
    }
  }

  enforceRetention(signal: AbortSignal): Promise<void> {
    const checkpoints = new Map([...this.pollers].map(([name, { reader }]) => [name, reader.checkpoint]));
    const { lease, services } = this.#parts;
    return enforceRetention(
      lease.store,
      this.source,
      { checkpoints, sinksLeft: this.deliveries.left },
      services.clock,
      signal,
    );
  }

  /** Renews the lease, and acts on what Redis says has changed. */
  async renew(): Promise<void> {
    const { lease, limiter, committer } = this.#parts;
    const { control } = this.heartbeat;
    const heartbeat = await lease.beat();
    if (heartbeat.wanted && this.#role.yieldsLease) throw new LeaseWanted('A replica has asked for the source');
    this.heartbeat = heartbeat;
    committer.backlogs = heartbeat.backlogs;
    if (heartbeat.control !== control) {
      this.controls = await lease.store.controls();
      this.#savedHold = this.controls.hold.until;
      this.scheduler.hold = { ...this.controls.hold };
      this.scheduler.rests = this.controls.rests;
      this.#changes.run(() => this.#followControls()).catch((error: unknown) => this.failure.abort(error));
    }
    limiter.review();
    if (heartbeat.inbox > 0 && !heartbeat.full) this.#tasks.start('inbox', (signal) => this.#inbox.drain(signal));
    this.#followJobs(heartbeat.backfills > 0 ? await this.#inbox.rangeJobs() : []);
  }

  /** Starts the jobs that commands have asked for, and stops those that they have withdrawn. */
  #followJobs(jobs: RangeJob[]): void {
    for (const [endpoint, id] of this.#jobIds)
      if (!jobs.some((job) => job.id === id)) void this.#tasks.stop(`job:${endpoint}`);
    for (const job of jobs.filter(({ endpoint }) => !this.controls.isPaused(endpoint))) {
      this.#tasks.start(`job:${job.endpoint}`, (signal) => {
        this.#jobIds.set(job.endpoint, job.id);
        return this.#inbox.run(job, signal).finally(() => this.#jobIds.delete(job.endpoint));
      });
    }
  }

  /** Lets commits finish, stores the pace, and frees the lease for another replica. */
  async close(): Promise<void> {
    const { client, lease } = this.#parts;
    const stopped = this.#tasks.close();
    client.interrupt();
    await stopped;
    await this.#renewal.close();
    await client.close();
    await this.#report()
      .then(() => lease.release())
      .catch(ignore);
  }

  async #start({ source, sinks }: SessionOptions): Promise<void> {
    const tick = tickOf(this.#parts.lease.duration);
    await this.#setEndpoints(source);
    for (const trouble of (await this.#parts.lease.store.meta<SourceReport>('status'))?.failing ?? []) {
      const poller = this.pollers.get(trouble.name);
      if (poller && trouble.at > poller.limiter.state.polledAt) poller.reader.client.watch.inherit(trouble);
    }
    if (sinks) await this.deliveries.serve(sinks);
    await watchPressure(source, this.#parts.limiter, this.#parts.services, this.#tasks);
    watchAccessLog(source, this.#parts.limiter, this.#parts.services, this.#tasks);
    await this.renew();
    await this.#changes.run(() => this.#followControls());
    this.#renewal.repeat('renew', (signal) =>
      this.#wake.renewal.wait(tick, signal).then(() => (signal.aborted ? undefined : this.renew())),
    );
    this.#tasks.repeat('report', (signal) => this.#report().then(() => rest(REPORT_PERIOD, signal)));

    if (this.#role.polls === 'loop') {
      this.#tasks.repeat('retention', (signal) =>
        this.enforceRetention(signal).then(() => rest(retentionPeriod(source), signal)),
      );
      this.#tasks.repeat('lookups', async (signal) => {
        const startedAt = performance.now();
        if (!this.heartbeat.full) await this.replayWaiting(signal);
        await rest((performance.now() - startedAt) * REPLAY_REST_FACTOR, signal);
        await this.#wake.lookups.wait(this.heartbeat.full ? SECOND : Infinity, signal);
      });
    }
    this.#tasks.repeat('velocity', async (signal) => {
      await this.countVelocity(signal);
      await rest(SECOND / 2, signal);
      await this.#wake.velocity.wait(Infinity, signal);
    });
  }

  async #setEndpoints(source: Source): Promise<void> {
    const { pollers } = this;
    const parts = this.#parts;
    const signatures = new Map(source.endpoints.map(({ name, signature }) => [name, signature]));
    for (const [name, poller] of pollers) {
      if (signatures.get(name) === poller.reader.destination.endpoint.signature) continue;
      await this.#stopEndpoint(name);
      poller.limiter.remove();
      pollers.delete(name);
    }
    const added = source.endpoints.filter(({ name }) => !pollers.has(name));
    const names = added.map(({ name }) => name);
    const adoptions = await applyEdits(parts.lease, source, names, parts.services.clock.now());
    parts.source = source;
    parts.client.shared.setEndpoints(source.endpoints);
    for (const endpoint of added)
      pollers.set(endpoint.name, assembleEndpoint(parts, endpoint, adoptions.get(endpoint.name) as Adoption));
  }

  async #stopEndpoint(name: string): Promise<void> {
    await Promise.all([this.#tasks.stop(`poll:${name}`), this.#tasks.stop(`job:${name}`)]);
  }

  async #followControls(): Promise<void> {
    this.#wake.lookups.notify();
    this.deliveries.notify();
    for (const [name, poller] of this.pollers) {
      await this.#setWatermark(name, poller);
      if (this.controls.polls.delete(name)) await this.#pollNow(name, poller);
      if (this.controls.isPaused(name)) await this.#stopEndpoint(name);
      else if (this.#role.polls === 'loop' && poller.reader.destination.endpoint.polled)
        this.#tasks.start(`poll:${name}`, (signal) => poller.keepPolling(signal));
    }
  }

  /** Carries out `pickpace watermark`. */
  async #setWatermark(name: string, { reader }: EndpointPoller): Promise<void> {
    const { lease, services } = this.#parts;
    const wanted = this.controls.watermarks.get(name);
    if (wanted === undefined) return;
    await this.#stopEndpoint(name);
    if (wanted === '') reader.checkpoint.reset(services.clock.now());
    else reader.checkpoint.setWatermark(wanted, services.clock.now());
    await reader.checkpoint.save(lease.store.watermarkSet(name));
    this.controls.watermarks.delete(name);
  }

  /** Ends the endpoint's wait. A poll that is going well is left to finish. */
  async #pollNow(name: string, poller: EndpointPoller): Promise<void> {
    await this.#parts.lease.store.pollTaken(name);
    if (!poller.isPolling || poller.trouble) await this.#tasks.stop(`poll:${name}`);
    poller.limiter.hurry();
    this.#parts.limiter.review();
  }

  #report(): Promise<void> {
    const intervals = [...this.pollers].flatMap(([name, { limiter, reader }]) =>
      reader.destination.endpoint.polled && !this.controls.isPaused(name) && !limiter.isDeferred()
        ? limiter.interval()
        : [],
    );
    const failing = [...this.pollers].flatMap(([name, { trouble }]) =>
      trouble ? { name, error: trouble.error, at: trouble.at, nextTry: trouble.nextTry } : [],
    );
    return this.#reporter.report(
      {
        ...this.situation,
        deadLetters: this.heartbeat.deadLetters,
        readers: this.readers,
        failing,
        leaseMs: lifeOf(this.#parts.lease.duration),
      },
      intervals,
    );
  }

  #answered({ outcome, latency }: Observation): void {
    const { hold } = this.scheduler;
    const succeeded = outcome === 'ok' || outcome === 'not_modified';
    this.#reporter.countRequest(succeeded, latency);
    if (succeeded && this.#lastFailed) for (const poller of this.pollers.values()) poller.wake();
    this.#lastFailed = !succeeded;
    if (succeeded) this.answeredAt = this.#parts.services.clock.now();
    if (hold.until === this.#savedHold) return;
    // Stored at once, so that even a crash cannot cut a Retry-After short.
    this.#savedHold = hold.until;
    this.#parts.lease.saveHold(hold).catch((error: unknown) => this.failure.abort(error));
  }

  #endpointNamed(name: string): Endpoint | undefined {
    return (
      this.pollers.get(name)?.reader.destination.endpoint ?? this.source.endpoints.find((each) => each.name === name)
    );
  }

  #committed(name: string, published: number, madeLetters: boolean): void {
    const { isLookedIn = false, lookups = [] } = this.#endpointNamed(name) ?? {};
    // A key may arrive between a row's lookup and its commit, so a new letter starts a search too.
    if ((isLookedIn && published > 0) || (lookups.length > 0 && madeLetters)) this.#wake.lookups.notify();
    if (published === 0) return;
    this.#reporter.published += published;
    this.deliveries.notify();
    this.#wake.velocity.notify();
    if (this.blocked) this.#report().catch(ignore);
  }
}
