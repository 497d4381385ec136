import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { EndpointStatus, SourceStatus } from '../../status/shapes.ts';
import { useAction } from '../api.ts';
import { matches, moment, number, seconds } from '../format.ts';
import { Choice, Empty, Outcome, Search } from '../parts/basics.tsx';
import { PauseButton, StateBadge, TONES } from '../parts/endpoint-state.tsx';
import { type Column, Table } from '../parts/table.tsx';
import { linkTo } from '../place.ts';

type Row = EndpointStatus & { source: string; id: string };

const COLUMNS: Column<Row>[] = [
  {
    title: 'Endpoint',
    value: (row) => row.id,
    cell: (row) => (
      <div class="name">
        <a href={linkTo('endpoints', row.source, row.name)}>
          <strong>{row.id}</strong>
        </a>
        <StateBadge endpoint={row} />
      </div>
    ),
  },
  {
    title: 'Why',
    value: (row) => row.last_error ?? row.reason,
    cell: (row) => (
      <div class="why">
        {row.reason}
        {row.last_error && <p class="error">{row.last_error}</p>}
      </div>
    ),
  },
  { title: 'Interval', numeric: true, value: (row) => row.interval_seconds, cell: (row) => seconds(row.interval_seconds) },
  { title: 'Data age', numeric: true, value: (row) => row.data_age_seconds, cell: (row) => seconds(row.data_age_seconds) },
  { title: 'Published', numeric: true, value: (row) => row.records.published },
  {
    title: 'Watermark',
    hint: 'In UTC',
    numeric: true,
    value: (row) => row.watermark,
    cell: (row) => <span class="when">{moment(row.watermark)}</span>,
  },
];

export function Endpoints({ sources, only, reload }: { sources: SourceStatus[]; only: string | undefined; reload(): void }): VNode {
  const [search, setSearch] = useState(only ? `${only}.` : '');
  const [state, setState] = useState('');
  const action = useAction();
  const all = sources.flatMap(({ name: source, endpoints }) =>
    endpoints.map((endpoint): Row => ({ ...endpoint, source, id: `${source}.${endpoint.name}` })),
  );
  const rows = all.filter((row) => (state === '' || row.state === state) && matches(search, row.id, row.last_error));
  const counts = Object.keys(TONES).map((name): [string, string] => [
    name,
    `${name} (${number(all.filter((row) => row.state === name).length)})`,
  ]);
  const control = (row: Row): VNode => <PauseButton source={row.source} endpoint={row} action={action} reload={reload} />;
  return (
    <>
      <div class="toolbar">
        <h1>Endpoints</h1>
        <Search label="Search endpoints" value={search} onChange={setSearch} />
        <Choice label="State" value={state} options={[['', `All states (${number(all.length)})`], ...counts]} onChange={setState} />
      </div>
      <Outcome of={action} />
      <section class="card flush">
        {rows.length === 0 ? (
          <Empty title="No endpoint matches" />
        ) : (
          <Table
            key={search + state}
            rows={rows}
            size={50}
            keyOf={(row) => row.id}
            columns={[...COLUMNS, { title: 'Action', numeric: true, cell: control }]}
          />
        )}
      </section>
    </>
  );
}
