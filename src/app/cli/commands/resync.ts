import { findTarget } from '../../../base/config/load.ts';
import type { Endpoint } from '../../../base/config/settings.ts';
import { printable } from '../../../base/support/text.ts';
import type { AuditReport } from '../../../polling/ingest/auditor.ts';
import { resyncText } from '../../../polling/repair/resync-result.ts';
import { runResync } from '../../runtime/resync.ts';
import type { Command } from '../invocation.ts';
import { findingsText, report } from '../output.ts';
import { readRange, withJobs } from '../range-job.ts';
import { setUp } from '../setup.ts';

export const resync: Command<{ from?: string; dryRun?: boolean; force?: boolean }> = async (invocation) => {
  const { dryRun = false, force = false, json, ...range } = invocation.options;
  const setup = setUp(invocation);
  const { settings, signal } = setup;
  const target = findTarget(settings.sources, invocation.args[0] ?? '');
  const { source } = target;
  // In a source, --from is for the endpoints that go by time. The others are read in full.
  const goesByTime = ({ incremental }: Endpoint): boolean =>
    incremental !== undefined && incremental.format !== 'number';
  const from = (endpoint: Endpoint): string | undefined =>
    target.endpoint || goesByTime(endpoint) ? readRange(range, source, endpoint).from : undefined;
  const results = await withJobs(setup, source, (client, progress) => {
    const onProgress = (name: string, found: AuditReport): void => progress.show(`${name}: ${findingsText(found)}`);
    return runResync(client, target, settings.sinks, { from, dryRun, force, onProgress }, signal);
  });
  const isIncomplete = results.some(({ error, prune_refused }) => error !== null || (prune_refused && !dryRun));
  const closing = dryRun
    ? 'This was a dry run: nothing has changed.'
    : isIncomplete
      ? 'The resync is not complete.'
      : 'Done.';
  report(json, { dry_run: dryRun, endpoints: results }, () =>
    [...results.flatMap((result) => resyncText(result, dryRun)), closing].map(printable).join('\n'),
  );
  return isIncomplete ? 1 : 0;
};
