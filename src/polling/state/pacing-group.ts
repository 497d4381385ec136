import { randomUUID } from 'node:crypto';
import type { Pacing } from '../../base/config/settings.ts';
import { SECOND } from '../../base/support/units.ts';
import { ignore, sleep } from '../../base/support/waiting.ts';
import { Script } from '../../store/script.ts';
import type { SourceStore } from '../../store/source-store.ts';
import type { PacingGroup } from '../wms/limiter.ts';

const GROUP = new Script('polling/state/lua/group');
/** A member renews its place, so this is only how long a dead one stands in the way. */
const MEMBER_LIFE_MS = 3 * SECOND;

/** Sources of one `pacing.group` take turns through Redis, first come first served, whichever replica holds them. */
export function pacingGroupOf(
  { client, keys }: SourceStore,
  { group, maxConcurrency, spacing }: Pacing,
): PacingGroup | undefined {
  if (group === undefined) return undefined;
  return {
    async takeTurn(isOverdue, signal) {
      const member = randomUUID();
      const run = (action: 'take' | 'end', last: number): Promise<number> =>
        GROUP.run(
          client,
          [keys.group(group)],
          [action, member, MEMBER_LIFE_MS, maxConcurrency, Math.ceil(spacing), last],
        );
      const take = (): Promise<number> => run('take', Number(isOverdue()));
      try {
        for (let wait = await take(); wait > 0; wait = await take()) await sleep(wait, signal);
      } catch (error) {
        await run('end', 0).catch(ignore);
        throw error;
      }
      const renewal = setInterval(() => take().catch(ignore), MEMBER_LIFE_MS / 4);
      return (usedUp) => {
        clearInterval(renewal);
        run('end', Math.ceil(usedUp)).catch(ignore);
      };
    },
  };
}
