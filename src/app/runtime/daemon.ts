import type { Settings, Source } from '../../base/config/settings.ts';
import { backoff } from '../../base/support/backoff.ts';
import type { Services } from '../../base/support/services.ts';
import { MINUTE, SECOND } from '../../base/support/units.ts';
import { ignore, Notifier, Queue } from '../../base/support/waiting.ts';
import { closeSinks, type OpenSink, openSinks } from '../../sinks/sinks.ts';
import { Lease, LeaseLost, lifeOf, tickOf } from '../../store/lease.ts';
import type { Store } from '../../store/store.ts';
import { causeOf, replicaName, shareOf } from './replica.ts';
import { ROLES } from './roles.ts';
import { Session } from './session.ts';

const MAX_BACKOFF_MS = 30 * SECOND;

/** A source whose sessions keep failing, and when it may be tried again. */
interface SessionBackoff {
  cause: string;
  failures: number;
  until: number;
}

/** One replica: takes its share of the sources, keeps a session for each, and outlasts any fault of Redis. */
export class Daemon {
  readonly replica = replicaName();
  readonly sessions = new Map<string, Session>();
  settings: Settings;
  /** Why the last reload was refused, if it was. */
  reloadError: string | undefined;
  readonly #store: Store;
  readonly #services: Services;
  readonly #steps = new Queue();
  readonly #notifier = new Notifier();
  /** On the monotonic clock: if the wall clock were set back, the source would go without an owner. */
  readonly #backoffs = new Map<string, SessionBackoff>();
  #sinks: OpenSink[] = [];
  #trouble: string | undefined;
  #risksChecked = false;

  constructor(settings: Settings, store: Store, services: Services) {
    this.settings = settings;
    this.#store = store;
    this.#services = services;
  }

  get #names(): string[] {
    return this.settings.sources.map(({ name }) => name);
  }

  /** Why this replica cannot do its work, if it cannot. */
  async unready(): Promise<string | undefined> {
    const full = [...this.sessions.values()].find((session) => session.heartbeat.full);
    return (await this.#store.trouble()) ?? full?.blocked;
  }

  async run(signal: AbortSignal): Promise<void> {
    const { lease } = this.#store.settings;
    await this.#steps.run(async () => {
      this.#sinks = await openSinks(this.settings.sinks, this.#services.secrets);
    });
    while (!signal.aborted) {
      await this.#steps
        .run(() => this.#balance(signal))
        .then(
          () => this.#note(undefined),
          (error: unknown) => this.#note(error),
        );
      await this.#notifier.wait(tickOf(lease), signal);
    }
    await this.#steps.run(async () => {
      await this.#store.leave(this.replica, this.#names).catch(ignore);
      await Promise.all([...this.sessions.keys()].map((name) => this.#close(name)));
      await closeSinks(this.#sinks);
    });
  }

  /** Applies a new config by its difference from the old. */
  reload(settings: Settings): Promise<void> {
    return this.#steps.run(async () => {
      const before = this.#sinks;
      this.#sinks = await openSinks(settings.sinks, this.#services.secrets, before);
      this.settings = settings;
      this.#backoffs.clear();
      for (const [name, session] of this.sessions) {
        const source = settings.sources.find((other) => other.name === name);
        if (source?.signature === session.source.signature)
          await session.update(source, this.#sinks).catch((error: unknown) => session.failure.abort(error));
        else await this.#close(name);
      }
      await closeSinks(before.filter((sink) => !this.#sinks.includes(sink)));
      this.#notifier.notify();
    });
  }

  async #balance(signal: AbortSignal): Promise<void> {
    const { sessions } = this;
    await Promise.all(
      [...sessions].filter(([, session]) => session.failure.signal.aborted).map(([name]) => this.#close(name)),
    );
    if (!this.#risksChecked && this.#store.connected) {
      for (const risk of await this.#store.risks()) this.#services.log.warn(risk);
      this.#risksChecked = true;
    }
    const names = this.#names;
    const replicas = await this.#store.replicas(this.replica, names, lifeOf(this.#store.settings.lease));
    const share = shareOf(names.length, replicas.indexOf(this.replica), replicas.length);
    await Promise.all([...sessions.keys()].slice(share).map((name) => this.#close(name)));
    // Starting many sources takes a while, and meanwhile this replica must not look dead.
    const deadline = performance.now() + tickOf(this.#store.settings.lease);
    for (const source of this.settings.sources) {
      if (sessions.size >= share || signal.aborted) return;
      if (sessions.has(source.name) || (this.#backoffs.get(source.name)?.until ?? 0) > performance.now()) continue;
      const taken = await this.#take(source).catch((error: unknown) => this.#backOff(source.name, error));
      if (taken && performance.now() > deadline) return this.#notifier.notify();
    }
  }

  async #take(source: Source): Promise<boolean> {
    const { lease } = await Lease.acquire(this.#store.source(source.name), this.replica, this.#store.settings.lease);
    if (!lease) return false;
    const session = await Session.open(lease, {
      role: ROLES.daemon,
      source,
      services: this.#services,
      sinks: this.#sinks,
    });
    this.sessions.set(source.name, session);
    session.failure.signal.addEventListener('abort', () => {
      this.#backOff(source.name, session.failure.signal.reason);
      this.#notifier.notify();
    });
    this.#services.log.info({ source: source.name, replica: this.replica }, 'This replica now polls the source.');
    return true;
  }

  async #close(name: string): Promise<void> {
    const session = this.sessions.get(name);
    this.sessions.delete(name);
    await session?.close();
  }

  /** A fault that lasts must not turn into a poll on every tick. */
  #backOff(name: string, error: unknown): undefined {
    const cause = causeOf(error);
    const before = this.#backoffs.get(name);
    const recent = before && performance.now() - before.until < MINUTE && before.cause === cause ? before : undefined;
    const passing = error instanceof LeaseLost || !this.#store.connected;
    const failures = passing ? 0 : (recent?.failures ?? 0) + 1;
    const wait = passing ? 0 : backoff(failures, { base: 400, max: MAX_BACKOFF_MS });
    this.#backoffs.set(name, { cause, failures, until: performance.now() + wait });
    if (!recent) this.#services.log.warn({ source: name }, `${cause}. Polling stops, and goes on from what is stored.`);
  }

  #note(error: unknown): void {
    const trouble = error === undefined ? undefined : this.#store.connected ? causeOf(error) : this.#store.unreachable;
    if (trouble && !this.#trouble) this.#services.log.error(`${trouble}. The WMS is left alone until that is fixed.`);
    if (!trouble && this.#trouble) this.#services.log.info('Redis is back.');
    this.#trouble = trouble;
  }
}
