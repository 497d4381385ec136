import { SECOND } from '../support/units.ts';
import { Script } from './script.ts';
import type { SourceStore } from './source-store.ts';

const TRIM = new Script('trim');
const SWEEP = new Script('sweep');

/** Drops entries past their retention, but none that a reader needs, and none from `keepFrom` on. */
export async function trimRecords(
  { client, keys }: SourceStore,
  retention: number,
  keepFrom: string | undefined,
  signal: AbortSignal,
): Promise<void> {
  const words = keepFrom ? [retention, keepFrom] : [retention];
  while (!signal.aborted && (await TRIM.run<number>(client, [keys.of('records')], words)) === 1);
}

/** Forgets an endpoint's keys that were last seen before a time, in steps that do not hold Redis up. */
export async function sweepSeen({ client, keys }: SourceStore, endpoint: string, before: number, signal: AbortSignal): Promise<void> {
  const used = [keys.ofEndpoint('seen', endpoint), keys.ofEndpoint('shared', endpoint)];
  let [bucket, cursor, bucketsDone, rowsDone] = [0, '0', false, false];
  while (!(bucketsDone && rowsDone) && !signal.aborted) {
    [bucket, cursor] = await SWEEP.run<[number, string]>(client, used, [Math.floor(before / SECOND), bucket, cursor]);
    bucketsDone ||= bucket === 0;
    rowsDone ||= cursor === '0';
  }
}
