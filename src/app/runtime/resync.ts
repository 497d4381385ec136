import { randomBytes } from 'node:crypto';
import { VelocityFold } from '../../analytics/velocity/fold.ts';
import type { Target } from '../../base/config/load.ts';
import { prerequisitesOf } from '../../base/config/relations.ts';
import type { Endpoint, SinkSettings } from '../../base/config/settings.ts';
import { UsageError } from '../../base/support/errors.ts';
import type { AuditReport } from '../../polling/ingest/auditor.ts';
import { contentDigest } from '../../polling/repair/jobs.ts';
import type { ResyncResult } from '../../polling/repair/resync-result.ts';
import type { JobState, RangeJob } from '../../polling/state/jobs.ts';
import type { JobClient } from './job-client.ts';

export interface ResyncOptions {
  from?: ((endpoint: Endpoint) => string | undefined) | undefined;
  dryRun: boolean;
  force: boolean;
  onProgress?(endpoint: string, report: AuditReport): void;
}

export const findingsOf = ({ findings }: Partial<JobState>): AuditReport =>
  findings
    ? (JSON.parse(findings) as AuditReport)
    : { checked: 0, missing: 0, changed: 0, missing_keys: [], changed_keys: [] };

/** Lookups and parents come first. */
function inOrder(endpoints: Endpoint[]): Endpoint[] {
  const ordered = new Set<Endpoint>();
  const add = (endpoint: Endpoint): void => {
    for (const other of endpoints) if (prerequisitesOf(endpoint).includes(other.name)) add(other);
    ordered.add(endpoint);
  };
  endpoints.forEach(add);
  return [...ordered];
}

/** Has the source's owner resync each polled endpoint of the target. */
export async function runResync(
  client: JobClient,
  { source, endpoint: only }: Target,
  sinks: SinkSettings[],
  { from, dryRun, force, onProgress }: ResyncOptions,
  signal: AbortSignal,
): Promise<ResyncResult[]> {
  const endpoints = inOrder(only ? [only] : source.endpoints).filter(({ polled }) => polled);
  if (endpoints.length === 0)
    throw new UsageError(`${only?.name ?? source.name} only takes imports, so there is nothing to read again.`);
  const results: ResyncResult[] = [];
  for (const endpoint of endpoints) {
    const { name } = endpoint;
    const unread = results.find((other) => other.error && prerequisitesOf(endpoint).includes(other.endpoint));
    const job: RangeJob = {
      id: randomBytes(8).toString('hex'),
      endpoint: name,
      from: from?.(endpoint),
      to: undefined,
      audit: { repair: false },
      resync: { dryRun, force, config: contentDigest(endpoint) },
    };
    const state: Partial<JobState> = unread
      ? { ending: { failed: true, error: `it depends on ${unread.endpoint}, which failed` } }
      : await client.readRange(job, sinks, (latest) => onProgress?.(name, findingsOf(latest)));
    const report = findingsOf(state);
    const olderOwner = report.moved === undefined ? "the source's owner is an older Pickpace; upgrade it" : undefined;
    results.push({
      endpoint: name,
      ...report,
      error: (state.ending?.failed ? state.ending.error : (olderOwner ?? report.parent_error)) ?? null,
    });
  }
  if (dryRun) return results;
  await client.flushSinks();
  const velocity = new VelocityFold(client.store, source);
  await velocity.rewind();
  await velocity.catchUp(signal);
  return results;
}
