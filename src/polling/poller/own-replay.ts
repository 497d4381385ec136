// The replays that a source's owner starts by itself.

import type { DeadEntry } from '../../store/streams.ts';
import { commitJobBatch, type Replay, replayBatches } from '../ingest/replay.ts';
import { isUnknownKey } from '../records/lookups.ts';
import type { RecordError } from '../records/record-error.ts';
import type { EndpointReader } from './endpoint-reader.ts';

type Choice = Pick<Replay, 'job' | 'defaults' | 'onlyIfChanged'> & { isDue(letter: DeadEntry): boolean };

/** Returns how many passed. */
export async function replayOwn(
  { destination, checkpoint }: EndpointReader,
  { isDue, ...choice }: Choice,
  signal: AbortSignal,
): Promise<number> {
  const { endpoint, pipeline, store, clock, children } = destination;
  let passed = 0;
  for await (const letters of store.deadLetters()) {
    signal.throwIfAborted();
    const parts = { children: children(), now: clock.now(), endpoint, pipeline, read: store.lookUp };
    for (const batch of await replayBatches(letters.filter(isDue), { ...parts, ...choice })) {
      const counts = await commitJobBatch(destination, batch, checkpoint.current.round);
      passed += counts.received - counts.dead;
    }
  }
  return passed;
}

export function replayAfterReread(reader: EndpointReader, job: string, signal: AbortSignal): Promise<number> {
  const { defaults, maxRetries } = reader.destination.endpoint.reconcile;
  return replayOwn(reader, { job, defaults, isDue: ({ retries }) => Number(retries) < maxRetries }, signal);
}

/** Replays the letters whose looked-up record has arrived, or has been fixed. */
export function replayWaiting(reader: EndpointReader, signal: AbortSignal): Promise<number> {
  const joined = (reader.destination.endpoint.fields ?? []).filter(({ from }) => from?.names.includes('_lookup'));
  const comesFromLookup = (error: RecordError): boolean =>
    isUnknownKey(error) || joined.some(({ name }) => name === error.field);
  const isDue = ({ errors }: DeadEntry): boolean => (JSON.parse(errors) as RecordError[]).some(comesFromLookup);
  return replayOwn(reader, { job: 'lookup', onlyIfChanged: true, isDue }, signal);
}
