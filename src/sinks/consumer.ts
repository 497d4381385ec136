import type { Source } from '../base/config/settings.ts';
import { RequestError } from '../base/http/request-error.ts';
import { backoff } from '../base/support/backoff.ts';
import { messageOf, OperationalError } from '../base/support/errors.ts';
import type { Log } from '../base/support/log.ts';
import type { Secrets } from '../base/support/secrets.ts';
import type { Services } from '../base/support/services.ts';
import { MINUTE, plural, SECOND } from '../base/support/units.ts';
import { Notifier, rest } from '../base/support/waiting.ts';
import { type Lease, LeaseLost } from '../store/lease.ts';
import type { RecordEntry } from '../store/streams.ts';
import { LossWatch } from './loss-watch.ts';
import { RefusalSearch } from './refusals.ts';
import { SinkRefusal, sinkFailure } from './sink.ts';
import { SinkPosition } from './sink-position.ts';
import type { OpenSink } from './sinks.ts';

const DEFAULT_BATCH = 500;
const MAX_BACKOFF_MS = 30 * SECOND;
const RECHECK_MS = 100;
/** A delivery that is cut short is made again, so on shutdown one gets this long to end. */
const GRACE = 3 * SECOND;

/**
 * Failures in a row after which a refusal is searched for its cause.
 * One that may be a passing fault gets about a minute.
 */
const FAILURES_TO_SEARCH = 1;
const UNSURE_FAILURES_TO_SEARCH = 8;

/** Carries one source's stream to one sink, in order and at least once. */
export class SinkConsumer {
  readonly notifier = new Notifier();
  readonly sink: OpenSink;
  readonly loss: LossWatch;
  /** Why the last delivery failed. */
  error: string | undefined;
  /** Events that retention took before it could deliver them. */
  missed = 0;
  readonly #source: Pick<Source, 'name' | 'stream'>;
  readonly #lease: Pick<Lease, 'certain'>;
  readonly #position: SinkPosition;
  readonly #log: Log;
  readonly #secrets: Secrets;
  readonly #observer: Services['observer'];
  readonly #search = new RefusalSearch({
    offer: (entries) => this.#offer(entries),
    setAside: (entry, error) => this.#setAside(entry, error),
  });
  #cutOff = new AbortController();
  #failures = 0;
  #renames: Map<string, string> | undefined;
  #riskKnown: Promise<void> | undefined;

  constructor(lease: Lease, source: Source, sink: OpenSink, { log, secrets, observer }: Services) {
    this.#observer = observer;
    this.#lease = lease;
    this.sink = sink;
    this.#source = source;
    this.#position = new SinkPosition(lease, sink.settings.name);
    this.#log = log.child({ sink: sink.settings.name });
    this.#secrets = secrets;
    this.loss = new LossWatch(source.name, sink, this.#position, this.#log);
  }

  async start(): Promise<void> {
    this.#noteMissed(await this.#position.open());
  }

  /** After a reload, an endpoint may have a new name. */
  forgetNames(): void {
    this.#renames = undefined;
  }

  /** Delivers all that waits, and then waits for more. */
  async round(signal: AbortSignal): Promise<void> {
    await this.catchUp(Infinity, signal);
    await this.notifier.wait(MINUTE, signal);
  }

  /** Delivers all that waits, or gives up after so many failures in a row. Throws only where Redis fails. */
  async catchUp(patience: number, signal: AbortSignal): Promise<void> {
    this.#failures = 0;
    while (!signal.aborted && this.#failures < patience) {
      // Read several even for a batch of one: a refusal is blamed on an event only if the sink takes another.
      const { batch } = this.sink.settings;
      const entries = await this.#position.read(this.#failures > 0 ? Math.max(batch, DEFAULT_BATCH) : batch);
      if (entries.length === 0) return this.#checkWhileIdle(signal);
      // An entry that was trimmed, or deleted by hand, comes back with no fields.
      const gone = entries.filter((entry) => entry.data === undefined);
      if (gone.length > 0) await this.#position.acknowledge(gone).then(() => this.#noteMissed(gone.length));
      // After a freeze, another owner may have delivered these and later ones. The next read finds that out.
      const wait = gone.length > 0 ? 0 : this.#lease.certain ? await this.#deliver(entries, signal) : RECHECK_MS;
      if (wait > 0 && this.#failures < patience)
        await rest(patience < Infinity ? Math.min(wait, MAX_BACKOFF_MS) : wait, signal);
    }
  }

  /** Returns how long to wait before the next delivery. */
  async #deliver(entries: RecordEntry[], signal: AbortSignal): Promise<number> {
    const cutOff = new AbortController();
    const onStop = (): void => void rest(GRACE, cutOff.signal).then(() => cutOff.abort());
    this.#cutOff = cutOff;
    signal.addEventListener('abort', onStop);
    try {
      await this.#send(entries.slice(0, this.sink.settings.batch)).catch(async (error: unknown) => {
        const due =
          error instanceof SinkRefusal &&
          this.#failures >= (error.unsure ? UNSURE_FAILURES_TO_SEARCH : FAILURES_TO_SEARCH);
        if (!(due && (await this.#search.run(entries, this.sink.settings.batch)))) throw error;
      });
      if (this.error) this.#log.info('The sink takes events again.');
      this.error = undefined;
      this.#failures = 0;
      return 0;
    } catch (error) {
      if (error instanceof LeaseLost || !(error instanceof OperationalError)) throw error;
      if (signal.aborted) return 0;
      if (this.error !== messageOf(error))
        this.#log.warn(
          `The sink ${this.sink.settings.name} failed, and its events wait in the stream: ${messageOf(error)}`,
        );
      this.error = messageOf(error);
      const asked = error instanceof RequestError ? Math.min(error.details.holdFor ?? 0, 60 * MINUTE) : 0;
      return Math.max(asked, backoff(++this.#failures, { base: 250, max: MAX_BACKOFF_MS }));
    } finally {
      signal.removeEventListener('abort', onStop);
      cutOff.abort();
    }
  }

  async #send(entries: RecordEntry[]): Promise<void> {
    const { signal } = this.#cutOff;
    const { sink } = this.sink;
    const events = sink.rename ? await this.#underPresentNames(entries, signal) : entries;
    await this.loss.around(events, () => sink.deliver(this.#source.name, events, signal).catch(sinkFailure), signal);
    await this.#position.acknowledge(entries);
    this.#riskKnown ??= sink.risk?.().then((risk) => (risk ? this.#log.warn(risk) : undefined));
    await this.#riskKnown;
  }

  async #underPresentNames(entries: RecordEntry[], signal: AbortSignal): Promise<RecordEntry[]> {
    if (!this.#renames) {
      const renames = await this.#position.renames();
      if (renames.size > 0) await this.sink.sink.rename?.(this.#source.name, renames, signal).catch(sinkFailure);
      this.#renames = renames;
    }
    return entries
      .filter(({ renamed_to }) => !renamed_to)
      .map((entry) => ({ ...entry, endpoint: this.#renames?.get(entry.endpoint) ?? entry.endpoint }));
  }

  /** With nothing to deliver, a sink that is down is no failure. */
  async #checkWhileIdle(signal: AbortSignal): Promise<void> {
    await this.loss.check(signal).catch((error: unknown) => {
      if (error instanceof LeaseLost || !(error instanceof OperationalError)) throw error;
    });
  }

  #offer(entries: RecordEntry[]): Promise<string | undefined> {
    return this.#send(entries).then(
      () => undefined,
      (error: unknown) => (error instanceof SinkRefusal ? error.message : Promise.reject(error)),
    );
  }

  async #setAside(entry: RecordEntry, error: string): Promise<boolean> {
    const { name, stream } = this.#source;
    if (!(await this.#position.setAside(entry, this.#secrets.scrub(error), stream.maxDead))) return false;
    this.#observer.count('undelivered', { source: name, endpoint: entry.endpoint }, 1, this.sink.settings.name);
    this.#log.warn(
      { id: entry.id },
      `The sink refuses one event for good: ${error}. See "pickpace undelivered list ${name}".`,
    );
    return true;
  }

  #noteMissed(count: number): void {
    this.missed += count;
    if (count > 0)
      this.#log.error(
        `${plural(count, 'event')} left the stream while the sink was out of the config, and it will not get them.`,
      );
  }
}
