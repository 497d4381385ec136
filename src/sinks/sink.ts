import type { RecordEntry } from '../store/streams.ts';

/** Somewhere that events are delivered to. One serves every source. */
export interface Sink {
  /** Returns once all are safely there, or throws. */
  deliver(source: string, entries: RecordEntry[], signal: AbortSignal): Promise<void>;
  close(): Promise<void>;
}

/** `data` is JSON already, and goes in as it is. */
export function eventText(source: string, { id, endpoint, key, op, data }: RecordEntry): string {
  return `${JSON.stringify({ id, source, endpoint, key, op }).slice(0, -1)},"data":${data}}`;
}
