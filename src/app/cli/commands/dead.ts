import { excerpt, printable } from '../../../base/support/text.ts';
import { plural } from '../../../base/support/units.ts';
import { type Cause, type DeadFilter, listDead, purgeDead } from '../../../polling/repair/dead-letters.ts';
import { replayDead } from '../../../polling/repair/replay.ts';
import { replayText } from '../../../polling/repair/replay-result.ts';
import { JobClient } from '../../runtime/job-client.ts';
import type { Command } from '../invocation.ts';
import { report } from '../output.ts';
import { withTarget } from '../setup.ts';

function describe({ id: cause, count, endpoint, field, message, validator, letters }: Cause): string {
  const examples = letters.map(({ id, payload }) => `    ${id}  ${excerpt(JSON.stringify(payload), 200)}`);
  return [`${count} x ${endpoint}: ${field} ${message} (${validator}${cause ? `, cause ${cause}` : ''})`, ...examples]
    .map(printable)
    .join('\n');
}

export const list: Command<DeadFilter & { limit: number }> = (invocation) =>
  withTarget(invocation, async ({ source, endpoint }, store) => {
    const result = await listDead(store.source(source.name), { source, endpoint }, invocation.options);
    report(invocation.options.json, result, () =>
      [...result.causes.map(describe), `${plural(result.total, 'dead letter')}.`].join('\n'),
    );
    return 0;
  });

export const replay: Command<DeadFilter> = (invocation) =>
  withTarget(invocation, async (target, store, { services, signal }) => {
    const jobs = new JobClient(store, target.source, services, signal);
    const result = await replayDead(jobs, target, invocation.options, signal).finally(() => jobs.close());
    report(invocation.options.json, result, () => replayText(result));
    return 0;
  });

export const purge: Command<DeadFilter> = (invocation) =>
  withTarget(invocation, async ({ source, endpoint }, store) => {
    const purged = await purgeDead(store.source(source.name), endpoint?.name, invocation.options);
    report(invocation.options.json, { purged }, () => `${plural(purged, 'dead letter')} removed.`);
    return 0;
  });
