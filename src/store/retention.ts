import { sinkGroup } from './keys.ts';
import { Script } from './script.ts';
import type { SourceStore } from './source-store.ts';

const TRIM = new Script('store/lua/trim');

/** Drops entries past their retention, but none that a reader needs, and none from `keepFrom` on. */
export async function trimRecords(
  { client, keys }: SourceStore,
  retention: number,
  keepFrom: string | undefined,
  sinksLeft: string[],
  signal: AbortSignal,
): Promise<void> {
  const words = [retention, keepFrom ?? '', ...sinksLeft.map(sinkGroup)];
  while (!signal.aborted && (await TRIM.run<number>(client, [keys.of('records')], words)) === 1);
}
