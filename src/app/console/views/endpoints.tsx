import type { VNode } from 'preact';
import { isFailing } from '../../status/health.ts';
import { type EndpointStatus, type SourceStatus, STATES } from '../../status/shapes.ts';
import { linkTo, useAddress } from '../address.ts';
import { matches, moment, number, seconds } from '../format.ts';
import { Empty } from '../parts/basics.tsx';
import { Choice, Search } from '../parts/controls.tsx';
import { EndpointButtons, intervalText, LastError, StateBadge } from '../parts/endpoint-state.tsx';
import { type Column, Table } from '../parts/table.tsx';

type Row = EndpointStatus & { source: SourceStatus; id: string };

const COLUMNS: Column<Row>[] = [
  {
    title: 'Endpoint',
    value: (row) => row.id,
    cell: (row) => (
      <div class="name">
        <a href={linkTo('endpoints', row.source.name, { id: row.name })}>
          <strong>{row.id}</strong>
        </a>
        <StateBadge endpoint={row} />
        <EndpointButtons source={row.source} endpoint={row} />
      </div>
    ),
  },
  {
    title: 'Why',
    wraps: true,
    value: (row) => row.last_error ?? row.reason,
    cell: (row) => (
      <>
        <LastError endpoint={row} />
        {row.reason}
      </>
    ),
  },
  { title: 'Interval', numeric: true, value: (row) => row.interval_seconds, cell: intervalText },
  {
    title: 'Data age',
    numeric: true,
    value: (row) => row.data_age_seconds,
    cell: (row) => seconds(row.data_age_seconds),
  },
  { title: 'Published', numeric: true, value: (row) => row.records.published },
  {
    title: 'Watermark (UTC)',
    numeric: true,
    value: (row) => row.watermark,
    cell: (row) => <span class="when">{moment(row.watermark)}</span>,
  },
];

const isIn = (state: string, row: Row): boolean =>
  state === '' || (state === 'failing' ? isFailing(row) : row.state === state);
/** Only a WMS's refusal is the state `failed`, which would read like all that fail. */
const labelOf = (state: string): string => ({ '': 'All states', failed: 'refused' })[state] ?? state;

export function Endpoints({ sources, picker }: { sources: SourceStatus[]; picker: VNode }): VNode {
  const { search = '', state = '' } = useAddress().parameters;
  const all = sources.flatMap((source) =>
    source.endpoints.map((endpoint): Row => ({ ...endpoint, source, id: `${source.name}.${endpoint.name}` })),
  );
  const rows = all.filter((row) => isIn(state, row) && matches(search, row.id, row.last_error));
  const failingFirst = rows.sort((a, b) => Number(isFailing(b)) - Number(isFailing(a)));
  const options = ['', 'failing', ...STATES].map((each): [string, string] => [
    each,
    `${labelOf(each)} (${number(all.filter((row) => isIn(each, row)).length)})`,
  ]);
  return (
    <>
      <div class="toolbar">
        <h1>Endpoints</h1>
        {picker}
        <Search label="Search endpoints" />
        <Choice label="State" name="state" options={options} />
      </div>
      <section class="card flush">
        {rows.length === 0 ? (
          <Empty title="No endpoint matches" />
        ) : (
          <Table name="endpoints" rows={failingFirst} size={50} keyOf={(row) => row.id} columns={COLUMNS} />
        )}
      </section>
    </>
  );
}
