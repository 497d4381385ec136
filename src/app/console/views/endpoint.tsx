import type { VNode } from 'preact';
import { plural, SECOND } from '../../../base/support/units.ts';
import type { Audit, PollSummary } from '../../../polling/poller/checkpoint.ts';
import { EVIDENCE_TEXT } from '../../../polling/poller/evidence-text.ts';
import type { SourceStatus } from '../../status/shapes.ts';
import { useApi } from '../api.ts';
import { moment, NONE, number, seconds } from '../format.ts';
import { Empty, Stat } from '../parts/basics.tsx';
import { EndpointButtons, intervalText, LastError, StateBadge } from '../parts/endpoint-state.tsx';
import { Loading } from '../parts/loading.tsx';
import { ResyncButton } from '../parts/resync.tsx';
import { type Column, Table } from '../parts/table.tsx';

const COLUMNS: Column<PollSummary>[] = [
  { title: 'Started (UTC)', value: (poll) => poll.at, cell: (poll) => moment(poll.at) },
  { title: 'Took', numeric: true, value: (poll) => poll.seconds, cell: (poll) => seconds(poll.seconds) },
  { title: 'Pages', numeric: true, value: (poll) => poll.pages },
  { title: 'Received', numeric: true, value: (poll) => poll.received },
  { title: 'Published', numeric: true, value: (poll) => poll.published },
  { title: 'Left out', numeric: true, value: (poll) => poll.filtered ?? null },
  { title: 'Rejected', numeric: true, value: (poll) => poll.dead },
  { title: 'Result', value: (poll) => poll.evidence && EVIDENCE_TEXT[poll.evidence] },
  { title: 'Error', wraps: true, value: (poll) => poll.error },
];

function auditText({ at, checked, missing, changed, repaired, surplus, pruned = 0 }: Audit): string {
  const found = `${plural(checked, 'row')} checked, ${number(missing)} missing and ${number(changed)} changed`;
  const extra = surplus === undefined ? '' : ` ${number(surplus)} surplus, of which ${number(pruned)} pruned.`;
  return `${moment(at)} UTC: ${found}${repaired ? ', and repaired' : ''}.${extra}`;
}

export function EndpointPage({ source, name }: { source: SourceStatus; name: string }): VNode {
  const polls = useApi<PollSummary[]>(`sources/${source.name}/endpoints/${encodeURIComponent(name)}/polls`, 2 * SECOND);
  const endpoint = source.endpoints.find((each) => each.name === name);
  if (!endpoint) return <Empty title="No such endpoint" />;
  const { records, last_audit: audit } = endpoint;
  const id = `${source.name}.${name}`;
  return (
    <>
      <div class="toolbar">
        <h1>{id}</h1>
        <StateBadge endpoint={endpoint} />
        <EndpointButtons source={source} endpoint={endpoint} always />
        {endpoint.state !== 'import_only' && <ResyncButton source={source.name} endpoint={name} />}
      </div>
      <section class="card">
        <p>{endpoint.reason}</p>
        <LastError endpoint={endpoint} />
        {endpoint.needs_resync && <p class="notice warn">{endpoint.needs_resync}</p>}
        <dl class="stats">
          <Stat label="Data age" value={seconds(endpoint.data_age_seconds)} />
          {endpoint.oldest_answer_seconds !== null && (
            <Stat label="Oldest answer" value={seconds(endpoint.oldest_answer_seconds)} />
          )}
          <Stat label="Interval" value={intervalText(endpoint)} />
          <Stat label="Published" value={number(records.published)} note="in all" />
          <Stat label="Duplicates dropped" value={number(records.duplicate)} note="in all" />
        </dl>
        <dl class="facts">
          <dt>Last request</dt>
          <dd>
            <code>{polls.data?.[0]?.request ?? NONE}</code>
          </dd>
          <dt>Watermark</dt>
          <dd>{endpoint.watermark ?? NONE}</dd>
          <dt>Last audit</dt>
          <dd>
            {audit ? (
              auditText(audit)
            ) : (
              <>
                None. Run <code>pickpace audit {id}</code> to compare the WMS with the stream.
              </>
            )}
          </dd>
        </dl>
      </section>
      <section class="card flush" aria-label="Recent polls">
        <header>
          <h2>Recent polls</h2>
        </header>
        <Loading from={polls}>
          {(rows) =>
            rows.length === 0 ? (
              <Empty title="No poll has ended yet" />
            ) : (
              <Table name="polls" rows={rows} columns={COLUMNS} size={10} keyOf={(poll) => poll.at} />
            )
          }
        </Loading>
      </section>
    </>
  );
}
