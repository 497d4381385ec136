import { plural } from '../../base/support/units.ts';
import type { AuditReport } from '../ingest/auditor.ts';

export type ResyncResult = AuditReport & { endpoint: string; error: string | null };

const sample = (keys: string[] = [], count = 0): string => keys.join(', ') + (count > keys.length ? ', …' : '');

/** What the plan leaves alone, and why. */
export function limitsText({
  imported,
  unverified,
  unplaced,
  invalid,
  trimmed,
  surplus_since: since,
  from,
}: AuditReport): string[] {
  const records = (count: number): string => plural(count, 'record');
  return [
    imported && `${records(imported)} came from a file, and stay.`,
    unverified &&
      `${records(unverified)} could not be checked, and stay: a listed row waits for a lookup, lacks a part of its key, or came without its lines.`,
    unplaced && `${records(unplaced)} lack incremental.field, so they are in no range, and stay.`,
    invalid &&
      `${plural(invalid, 'row')} of the WMS cannot be published, and are dead letters. Where one had a valid version, that stays.`,
    trimmed &&
      `The stream reaches back to ${since} (stream.retention). Velocity and the sinks are right for the records published since then; older ones that the WMS no longer lists cannot be found.`,
    trimmed && from && `Rows that changed before ${from} were not read.`,
  ].filter((line) => typeof line === 'string');
}

export function resyncText(result: ResyncResult, dryRun: boolean): string[] {
  const { endpoint, checked, missing, changed, surplus = 0, moved, withdrawn, archived, held = 0, error } = result;
  if (result.surplus === undefined) return [`${endpoint} failed: ${error}.`];
  const counts = [
    `${plural(checked, 'record')} checked: ${missing} missing, ${changed} changed, ${surplus} surplus`,
    moved && `${moved} under a former name or key`,
    withdrawn && plural(withdrawn, 'obsolete dead letter'),
  ];
  const needsForce = `${surplus} of ${plural(held, 'record')} is more than max_invalid. If they are really gone, add --force.`;
  const lines = [
    error && `The request for a parent failed, so nothing is deleted: ${error}.`,
    surplus > 0 && `Surplus: ${sample(result.surplus_keys, surplus)}`,
    result.prune_refused && (dryRun ? `Deleting ${needsForce}` : `The surplus was NOT deleted: ${needsForce}`),
    archived &&
      `${plural(archived, 'record')} are older than all that the WMS lists. They count as archived, and stay.`,
    ...limitsText(result),
  ];
  return [`${endpoint}: ${counts.filter(Boolean).join(', ')}.`, ...lines.flatMap((line) => (line ? `  ${line}` : []))];
}
