import type { Source } from '../base/config/settings.ts';
import type { Services } from '../base/support/services.ts';
import { plural } from '../base/support/units.ts';
import type { Tasks } from '../base/support/waiting.ts';
import { sinkGroup, sinkOfGroup } from '../store/keys.ts';
import type { Lease } from '../store/lease.ts';
import { SinkConsumer } from './consumer.ts';
import { sinksOf } from './sink-position.ts';
import { type OpenSink, takes } from './sinks.ts';

const PATIENCE_WHEN_FLUSHING = 4;

/** The consumers of one source, one for each sink that takes it. */
export class Deliveries {
  /** The sinks that have a position, and are not in the config. */
  left: string[] = [];
  readonly #lease: Lease;
  readonly #source: Source;
  readonly #services: Services;
  readonly #tasks: Tasks;
  readonly #consumers = new Map<string, SinkConsumer>();

  constructor(lease: Lease, source: Source, services: Services, tasks: Tasks) {
    this.#source = source;
    this.#lease = lease;
    this.#services = services;
    this.#tasks = tasks;
  }

  /** Starts and stops consumers to match, and leaves unchanged ones running. */
  async serve(sinks: OpenSink[]): Promise<void> {
    const lease = this.#lease;
    const { log } = this.#services;
    const wanted = sinks.filter(({ settings }) => takes(settings, lease.store.name));
    for (const [name, consumer] of this.#consumers) {
      consumer.forgetNames();
      if (wanted.includes(consumer.sink)) continue;
      await this.#tasks.stop(sinkGroup(name));
      this.#consumers.delete(name);
    }
    for (const sink of wanted.filter(({ settings }) => !this.#consumers.has(settings.name))) {
      const consumer = new SinkConsumer(lease, this.#source, sink, this.#services);
      await consumer.start();
      this.#consumers.set(sink.settings.name, consumer);
      this.#tasks.repeat(sinkGroup(sink.settings.name), (signal) => consumer.round(signal));
    }
    this.left = (await sinksOf(lease.store)).filter((name) => !this.#consumers.has(name));
    for (const name of this.left)
      log.warn(
        `The sink ${name} is not in the config. Its position is kept until "pickpace sink drop ${lease.store.name} ${name}".`,
      );
  }

  hasLeft(reader: string): boolean {
    return this.left.includes(sinkOfGroup(reader) ?? '');
  }

  notify(): void {
    for (const consumer of this.#consumers.values()) consumer.notifier.notify();
  }

  errorOf(reader: string): string | undefined {
    const consumer = this.#consumers.get(sinkOfGroup(reader) ?? '');
    const error = consumer?.error ?? consumer?.loss.problem;
    return error && this.#services.secrets.scrub(error);
  }

  /** Delivers all that waits. Returns what went wrong. */
  async flush(signal: AbortSignal): Promise<string[]> {
    const flushOne = async ([name, consumer]: [string, SinkConsumer]): Promise<string[]> => {
      await this.#tasks.stop(sinkGroup(name));
      await consumer.catchUp(PATIENCE_WHEN_FLUSHING, signal);
      const error = this.errorOf(sinkGroup(name));
      return [
        ...(error ? [`the sink ${name} failed: ${error}`] : []),
        ...(consumer.missed > 0
          ? [
              `the sink ${name} was away for longer than stream.retention, and missed ${plural(consumer.missed, 'event')}`,
            ]
          : []),
      ];
    };
    return (await Promise.all([...this.#consumers].map(flushOne))).flat();
  }
}
