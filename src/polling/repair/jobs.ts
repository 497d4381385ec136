import type { Endpoint } from '../../base/config/settings.ts';
import { OperationalError } from '../../base/support/errors.ts';
import { digestOf } from '../../base/support/text.ts';
import type { Writes } from '../../store/script.ts';
import type { AuditReport } from '../ingest/auditor.ts';
import { publishDeletes } from '../poller/deletes.ts';
import type { EndpointReader, OpenList } from '../poller/endpoint-reader.ts';
import { polledSoFar } from '../poller/reconcile.ts';
import { readPositionText } from '../records/position.ts';
import type { JobStore, RangeJob } from '../state/jobs.ts';
import { type Parts, RESYNC } from './plan.ts';
import { Repair, type RepairOptions } from './repair.ts';

/** Ends a job that its command has withdrawn. */
export class JobWithdrawn extends OperationalError {}

/** Changes with anything that decides which records an endpoint has. */
export const contentDigest = ({ selection, mapping, meaning, key }: Endpoint): string =>
  digestOf([selection, mapping, meaning, key]);

function partsOf({ audit, resync }: RangeJob): Parts {
  if (resync) return { ...RESYNC, ...resync };
  const { repair = false, prune = false, force = false } = audit ?? {};
  return { publishes: repair, force, ...(prune && { deletes: ['surplus', 'archived'] }) };
}

/** Runs an audit or a resync that a command has asked for. */
export async function runRepairJob(
  reader: EndpointReader,
  job: RangeJob,
  jobs: JobStore,
  pollerOf: RepairOptions['pollerOf'],
  signal: AbortSignal,
): Promise<void> {
  const { checkpoint, destination } = reader;
  const { endpoint, clock, committer } = destination;
  const { resync } = job;
  if (!resync && checkpoint.current.succeededAt === undefined)
    throw new OperationalError('no poll has been complete yet, so there is nothing to audit');
  if (resync && resync.config !== contentDigest(endpoint))
    throw new OperationalError(
      'the running daemon has another config for this endpoint. Reload it (SIGHUP), and try again',
    );
  const progress = (report: AuditReport): Writes => jobs.progress(job.id, { findings: JSON.stringify(report) });
  const onProgress = async (report: AuditReport): Promise<void> => {
    if (!(await jobs.isRequested(job.id))) throw new JobWithdrawn();
    await committer.save(endpoint.name, progress(report));
  };
  const [from, upTo] = [job.from, job.to].map(readPositionText);
  const parts = partsOf(job);
  const list = reader.open({ purpose: 'job', fromJob: true, job: job.id, upTo, lists: true }, signal);
  const polled = resync ? undefined : polledSoFar(reader);
  const found = await new Repair(reader, list, { parts, from, upTo, polled, pollerOf, onProgress }, signal).run();
  // An audit's surplus has always included the archived records.
  const report = resync ? found : { ...found, surplus: (found.surplus ?? 0) + (found.archived ?? 0) };
  const isComplete = from === undefined && !found.prune_refused && !found.parent_error;
  if (!parts.dryRun)
    checkpoint.audited({ at: new Date(clock.now()).toISOString(), repaired: Boolean(parts.publishes), ...report });
  if (resync && !parts.dryRun && isComplete) checkpoint.resynced(list.openedAt);
  await checkpoint.save(progress(report));
}

/** A child's reread after an edit, or on its schedule. */
export async function rereadChild(
  reader: EndpointReader,
  list: OpenList,
  pollerOf: RepairOptions['pollerOf'],
  signal: AbortSignal,
): Promise<AuditReport> {
  const { checkpoint, destination } = reader;
  const report = await new Repair(
    reader,
    list,
    { parts: { publishes: true, renewsLetters: true }, pollerOf },
    signal,
  ).run();
  const isRound = destination.endpoint.deletes && report.checked > 0 && !report.parent_error;
  if (isRound) await publishDeletes(destination.store, list.writer, checkpoint.current.round);
  checkpoint.scanned({ evidence: undefined, validators: undefined }, isRound);
  return report;
}
