import { messageOf, OperationalError } from '../base/support/errors.ts';
import type { RecordEntry } from '../store/streams.ts';

/** Somewhere that events are delivered to. One serves every source. */
export interface Sink {
  /** Returns once all are safely there, or throws. */
  deliver(source: string, entries: RecordEntry[], signal: AbortSignal): Promise<void>;
  /** For a sink that keeps records by endpoint: moves them to the endpoint's present name. */
  rename?(source: string, renames: Map<string, string>, signal: AbortSignal): Promise<void>;
  /**
   * For a sink that keeps what it is given: whether it still has any record of this source, other than those of some
   * entries.
   */
  holdsAny?(source: string, besides: RecordEntry[], signal: AbortSignal): Promise<boolean>;
  /** What is risky about how the receiver is set up, if that can be seen. It never throws. */
  risk?(): Promise<string | undefined>;
  close(): Promise<void>;
}

/** The sink is there, and will not take this batch. One event in it may be the cause. */
export class SinkRefusal extends OperationalError {
  /** It may as well be a passing fault, as a 500 may. */
  readonly unsure: boolean;

  constructor(message: string, unsure = false) {
    super(message);
    this.unsure = unsure;
  }
}

/** Marks an error as the sink's, so that it is not taken for one of Redis. */
export function sinkFailure(error: unknown): never {
  throw error instanceof OperationalError ? error : new OperationalError(messageOf(error), { cause: error });
}

/** `data` is JSON already, and goes in as it is. */
export function eventText(source: string, { id, endpoint, key, op, data }: RecordEntry): string {
  return `${JSON.stringify({ id, source, endpoint, key, op }).slice(0, -1)},"data":${data}}`;
}
