import { sum } from '../../base/support/numbers.ts';
import { SECOND } from '../../base/support/units.ts';
import { runInChunks, Script } from '../../store/script.ts';
import type { SourceStore } from '../../store/source-store.ts';

const SWEEP = new Script('polling/state/lua/sweep');
const PURGE = new Script('polling/state/lua/purge');

/** Forgets an endpoint's keys that were last seen before a time, in steps that do not hold Redis up. */
export async function sweepSeen(
  { client, keys }: SourceStore,
  endpoint: string,
  before: number,
  signal: AbortSignal,
): Promise<void> {
  const used = (['seen', 'shared', 'members'] as const).map((name) => keys.ofEndpoint(name, endpoint));
  let cursors = used.map(() => '0');
  for (
    let done = used.map(() => false);
    done.includes(false) && !signal.aborted;
    done = done.map((was, at) => was || cursors[at] === '0')
  )
    cursors = await SWEEP.run<string[]>(client, used, [Math.floor(before / SECOND), ...cursors]);
}

/** Returns how many of these dead letters there were. */
export async function purgeLetters({ client, keys }: SourceStore, ids: string[]): Promise<number> {
  const used = [keys.of('dead'), keys.of('dead-keys')];
  return sum(await runInChunks(ids, async (some) => [await PURGE.run<number>(client, used, some)]));
}
