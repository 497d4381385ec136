import { randomBytes } from 'node:crypto';
import type { Endpoint } from '../../../base/config/settings.ts';
import { OperationalError, UsageError } from '../../../base/support/errors.ts';
import { printable } from '../../../base/support/text.ts';
import { plural } from '../../../base/support/units.ts';
import type { AuditReport } from '../../../polling/ingest/auditor.ts';
import { limitsText } from '../../../polling/repair/resync-result.ts';
import { findingsOf } from '../../runtime/resync.ts';
import type { Command } from '../invocation.ts';
import { findingsText, remark, report } from '../output.ts';
import { readRange, runRangeJob } from '../range-job.ts';
import { findEndpoint, setUp } from '../setup.ts';

function sampleOf(findings: AuditReport, kind: 'missing' | 'changed' | 'surplus'): string[] {
  const count = findings[kind] ?? 0;
  const keys = findings[`${kind}_keys`] ?? [];
  return count > 0 ? [printable(`  ${kind}: ${keys.join(', ')}${count > keys.length ? ', …' : ''}`)] : [];
}

function describe(findings: AuditReport, { repair, prune }: { repair: boolean; prune: boolean }): string {
  const { missing, changed, surplus = 0, surplus_since: since, pruned = 0, archived = 0, moved } = findings;
  const lines = [`${findingsText(findings)}.`, ...sampleOf(findings, 'missing'), ...sampleOf(findings, 'changed')];
  if (missing + changed > 0)
    lines.push(repair ? 'They have been published.' : '"pickpace resync", or --repair, publishes them.');
  lines.push(...sampleOf(findings, 'surplus'));
  const advice = prune
    ? `${plural(pruned, 'delete')} published.`
    : `"pickpace resync" deletes them, but for ${archived} that count as archived. --prune deletes all.`;
  if (surplus > 0)
    lines.push(`The stream holds these, but the WMS no longer lists them, or where drops them. ${advice}`);
  if (moved) lines.push(`${plural(moved, 'record')} are under a former name or key. "pickpace resync" moves them.`);
  if (since) lines.push(`Surplus is known for the records published since ${since}.`);
  return lines.join('\n');
}

function warnOfLimits(findings: AuditReport, { incremental }: Endpoint): void {
  if (findings.missing + findings.changed > 0 && !incremental)
    remark('The rows carry no time of change, so these may have changed since the last poll.');
  if (findings.surplus === undefined)
    remark("warning: the source's owner is an older Pickpace, which does not look for surplus.");
  else if (findings.surplus_since === null)
    remark('warning: the stream holds no entries to go by, so surplus cannot be told.');
  for (const line of limitsText(findings)) remark(`warning: ${line}`);
}

export const audit: Command<{
  from?: string;
  to?: string;
  repair?: boolean;
  prune?: boolean;
  force?: boolean;
}> = async (invocation) => {
  const { args, options } = invocation;
  const { repair = false, prune = false, force = false } = options;
  if (force && !prune) throw new UsageError('--force works only with --prune.');
  const setup = setUp(invocation);
  const { source, endpoint } = findEndpoint(setup.settings, args[0]);
  const range = readRange(options, source, endpoint);
  const job = {
    id: randomBytes(8).toString('hex'),
    endpoint: endpoint.name,
    ...range,
    audit: { repair, prune, force },
  };
  const state = await runRangeJob(setup, source, job, (state) => findingsText(findingsOf(state)));
  const findings = findingsOf(state);
  if (state.ending?.failed)
    throw new OperationalError(
      `The audit of ${args[0]} failed: ${state.ending.error}. So far, ${findingsText(findings)}.`,
    );
  report(options.json, { ...findings, repaired: repair }, () => describe(findings, job.audit));
  warnOfLimits(findings, endpoint);
  if (findings.prune_refused) {
    const share = `${findings.surplus} of the range's ${plural(findings.held ?? 0, 'record')}`;
    throw new OperationalError(
      `Nothing was pruned: ${share} are surplus, which is above max_invalid. If they are really gone, add --force.`,
    );
  }
  const unrepaired = findings.missing + findings.changed > 0 && !repair;
  const unpruned = prune && findings.surplus === undefined;
  return unrepaired || unpruned ? 1 : 0;
};
