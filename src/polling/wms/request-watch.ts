import type { RequestError } from '../../base/http/request-error.ts';
import type { Clock } from '../../base/support/clock.ts';
import { formatDuration, SECOND } from '../../base/support/units.ts';

/**
 * A request counts as hanging after this many times the endpoint's slowest recent answer, and no sooner than the
 * minimum.
 */
const HANG_FACTOR = 4;
const MIN_HANG_MS = 5 * SECOND;
const FIRST_HANG_MS = 10 * SECOND;

export interface RequestTrouble {
  error: string;
  at: number;
  /** When the request is sent again, if it waits for that. */
  retryAt?: number | undefined;
}

/** How one endpoint's latest request fared. A poll may go on trying for minutes, and the cause is wanted at once. */
export class RequestWatch {
  readonly #clock: Clock;
  #failure: RequestTrouble | undefined;
  #inFlight: { request: string; since: number } | undefined;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  sent(request: string): void {
    this.#inFlight = { request, since: this.#clock.now() };
  }

  ended(): void {
    this.#inFlight = undefined;
  }

  succeeded(): void {
    this.#failure = undefined;
  }

  /**
   * Returns whether it is a fault that is tried again. A WMS that throttles, or is still preparing its answer, works.
   */
  failed({ outcome, details }: RequestError, error: string, retryIn: number | undefined): boolean {
    const isFault = retryIn !== undefined && outcome !== 'throttled' && !details.pending;
    const at = this.#clock.now();
    this.#failure = isFault ? { error, at, retryAt: at + retryIn } : undefined;
    return isFault;
  }

  /** `latencies`: of the endpoint's recent answers. */
  trouble(latencies: readonly number[]): RequestTrouble | undefined {
    if (!this.#inFlight) return this.#failure;
    const now = this.#clock.now();
    const waited = now - this.#inFlight.since;
    const patience = latencies.length > 0 ? Math.max(MIN_HANG_MS, HANG_FACTOR * Math.max(...latencies)) : FIRST_HANG_MS;
    // A hang counts until an answer comes, even if its request is given up.
    if (waited > patience)
      this.#failure = { error: `${this.#inFlight.request}: no answer yet after ${formatDuration(waited)}`, at: now };
    return this.#failure;
  }

  /** Takes over what the source's last owner saw. */
  inherit({ error, at }: RequestTrouble): void {
    this.#failure = { error, at };
  }
}
