import type { Log } from './log.ts';
import type { Counted, EndpointLabels, Timed } from './observer.ts';
import type { Services } from './services.ts';
import { MINUTE } from './units.ts';

const WARN_AGAIN_AFTER_MS = 10 * MINUTE;

/** The log and the metrics of one endpoint. */
export class EndpointMonitor {
  readonly log: Log;
  readonly labels: EndpointLabels;
  readonly #services: Services;
  #warnedAt: Map<string, number> | undefined;

  constructor(services: Services, labels: EndpointLabels) {
    this.#services = services;
    this.labels = labels;
    this.log = services.log.child({ endpoint: labels.endpoint });
  }

  count(what: Counted, amount: number, kind?: string): void {
    this.#services.observer.count(what, this.labels, amount, kind);
  }

  time(what: Timed, ms: number): void {
    this.#services.observer.time(what, this.labels, ms);
  }

  /** Removes secrets from text that will be stored or shown. */
  scrub(text: string): string {
    return this.#services.secrets.scrub(text);
  }

  /** Warns at most once in ten minutes for each topic, so that a lasting fault does not fill the log. */
  warnOnce(topic: string, message: string, poll?: string): void {
    const now = this.#services.clock.now();
    this.#warnedAt ??= new Map();
    if (Math.abs(now - (this.#warnedAt.get(topic) ?? 0)) < WARN_AGAIN_AFTER_MS) return;
    this.#warnedAt.set(topic, now);
    this.log.warn({ poll }, message);
  }

  forgetWarning(topic: string): void {
    this.#warnedAt?.delete(topic);
  }
}
