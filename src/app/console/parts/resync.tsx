import type { VNode } from 'preact';
import { type ResyncResult, resyncText } from '../../../polling/repair/resync-result.ts';
import { ActionButton, post } from '../actions.tsx';
import { SLOW_MS } from '../api.ts';

/** Shows the counts of a dry run, and asks before it acts. */
export function ResyncButton({ source, endpoint }: { source: string; endpoint: string }): VNode {
  const run = async (flags: string): Promise<ResyncResult> => {
    const path = `sources/${source}/resync?endpoint=${encodeURIComponent(endpoint)}&${flags}`;
    const [result] = (await post<{ endpoints: [ResyncResult] }>(path, SLOW_MS)).endpoints;
    if (result.error) throw new Error(result.error);
    return result;
  };
  const work: Parameters<typeof ActionButton>[0]['work'] = async () => {
    const plan = await run('dry_run=true');
    const warning = plan.prune_refused
      ? `This deletes ${plan.surplus} of ${plan.held} records, which is more than max_invalid.`
      : '';
    if (!confirm([...resyncText({ ...plan, prune_refused: false }, true), warning, 'Apply this?'].join('\n')))
      return undefined;
    const done = await run(`force=${plan.prune_refused}`);
    return { text: `Resynced ${resyncText(done, false).join(' ')}`, tone: done.prune_refused ? 'warn' : 'good' };
  };
  return (
    <ActionButton name="Resync" work={work}>
      Resync
    </ActionButton>
  );
}
