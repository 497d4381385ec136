import { plural } from '../../base/support/units.ts';
import type { Destination, StreamWriter } from '../ingest/stream-writer.ts';
import type { Drift } from '../records/drift.ts';

type Findings = Pick<
  StreamWriter,
  | 'poll'
  | 'notUnique'
  | 'newInvalid'
  | 'sampleError'
  | 'sampleWarning'
  | 'cautions'
  | 'waiting'
  | 'sampleMiss'
  | 'missedIn'
>;

export function waitingText({ waiting, sampleMiss }: Pick<Findings, 'waiting' | 'sampleMiss'>): string {
  return `${plural(waiting, 'record')} kept as dead letters, as in: ${sampleMiss?.field} ${sampleMiss?.message}`;
}

/** Logs what was odd about a poll's records. */
export function warnOfRecords(
  { endpoint, monitor }: Pick<Destination, 'endpoint' | 'monitor'>,
  findings: Findings,
  drifts: Drift[],
): void {
  const { poll, notUnique, newInvalid, sampleError, sampleWarning } = findings;
  for (const { field, change, detail } of drifts) {
    monitor.count('drift', 1, change);
    monitor.log.warn({ poll }, `Schema drift: the field ${JSON.stringify(field)} ${detail}.`);
  }
  for (const [topic, message] of findings.cautions) monitor.warnOnce(topic, message, poll);
  if (notUnique > 0) {
    const advice = 'Each is published once. Add a field to key.';
    monitor.warnOnce(
      'key',
      `The key (${endpoint.key.join(', ')}) is not unique: different rows shared one within a poll. ${advice}`,
      poll,
    );
  }
  if (sampleError) {
    const example = `${sampleError.field} ${sampleError.message}`;
    monitor.warnOnce(
      'dead',
      `${plural(newInvalid, 'record')} dead-lettered, as in: ${example}. See "pickpace dead list".`,
      poll,
    );
  }
  if (findings.missedIn.size > 0)
    monitor.warnOnce('lookup', `${waitingText(findings)}. Each is published when its key arrives.`, poll);
  if (sampleWarning)
    monitor.warnOnce(
      'warn_schema',
      `Records break warn_schema, as in: ${sampleWarning.field} ${sampleWarning.message}.`,
      poll,
    );
}
