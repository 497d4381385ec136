import { findTarget } from '../../../base/config/load.ts';
import { formatTable } from '../../../base/support/table.ts';
import { printable } from '../../../base/support/text.ts';
import { formatDuration, plural, SECOND } from '../../../base/support/units.ts';
import { EVIDENCE_TEXT } from '../../../polling/poller/evidence-text.ts';
import type { SourceStatus } from '../../status/shapes.ts';
import { readStatus } from '../../status/status.ts';
import type { Command } from '../invocation.ts';
import { findingsText, report } from '../output.ts';
import { setUp, withStore } from '../setup.ts';

function describe({
  name,
  owner,
  reason,
  endpoints,
  readers,
  dead_letters,
  undelivered,
  scanners,
}: SourceStatus): string {
  const rows = endpoints.map((endpoint) => ({
    endpoint: endpoint.name,
    state: endpoint.state,
    interval: formatDuration(endpoint.interval_seconds * SECOND),
    data_age: endpoint.data_age_seconds === null ? null : formatDuration(endpoint.data_age_seconds * SECOND),
    published: endpoint.records.published,
    read_up_to: endpoint.watermark,
    last_poll: endpoint.evidence && EVIDENCE_TEXT[endpoint.evidence],
  }));
  return [
    printable(`${name}${owner ? ` (owner ${owner})` : ''}: ${reason}`),
    ...(scanners
      ? [`The scanners' p95 is ${formatDuration(scanners.p95_ms)}, at ${scanners.per_second} requests a second.`]
      : []),
    formatTable(['endpoint', 'state', 'interval', 'data_age', 'published', 'read_up_to', 'last_poll'], rows),
    ...endpoints.flatMap(
      ({
        name,
        last_error: error,
        last_audit: audit,
        last_reconciliation: reread,
        needs_resync,
        oldest_answer_seconds: oldest,
      }) => [
        ...(error && !reason.includes(error) ? [printable(`${name} fails: ${error}`)] : []),
        ...(needs_resync ? [`${name}: ${needs_resync}`] : []),
        ...(oldest === null
          ? []
          : [
              `${name}: its oldest answer is ${formatDuration(oldest * SECOND)} old. It asks again when a parent changes, and at reconcile.every.`,
            ]),
        ...(audit
          ? [`${name} was audited at ${audit.at}: ${findingsText(audit)}${audit.repaired ? ', and repaired' : ''}.`]
          : []),
        ...(reread
          ? [`${name} was reconciled at ${reread.at}: ${plural(reread.missing, 'record')} had been missing or changed.`]
          : []),
      ],
    ),
    ...readers
      .filter(({ behind, error }) => behind > 0 || error)
      .map((reader) => printable(`${reader.name} is ${plural(reader.behind, 'record')} behind. ${reader.error ?? ''}`)),
    ...(undelivered > 0
      ? [`${plural(undelivered, 'undelivered event')}: see "pickpace undelivered list ${name}".`]
      : []),
    ...(dead_letters > 0 ? [`${plural(dead_letters, 'dead letter')}: see "pickpace dead list ${name}".`] : []),
  ].join('\n');
}

export const status: Command = async (invocation) => {
  const setup = setUp(invocation);
  const [name] = invocation.args;
  const wanted = name ? [findTarget(setup.settings.sources, name).source] : setup.settings.sources;
  const sources = await withStore(setup, (store) =>
    Promise.all(
      wanted.map((source) =>
        readStatus(store.source(source.name), source, setup.services.clock, () => store.cannotStore()),
      ),
    ),
  );
  report(invocation.options.json, { sources }, () => sources.map(describe).join('\n\n'));
  return 0;
};
