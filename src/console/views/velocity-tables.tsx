import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Abc, LocationRow, MoverRow, SkuRow } from '../../velocity/tables.ts';
import { matches, moment, NONE, number, percent } from '../format.ts';
import { Choice, Empty, Search } from '../parts/basics.tsx';
import { type Column, Table } from '../parts/table.tsx';

const chip = (abc: Abc): VNode => <span class={`chip class-${abc}`}>{abc}</span>;

/** `needs`: a column that the data cannot fill is left out. */
const SKU_COLUMNS: (Column<SkuRow> & { needs?: keyof SkuRow })[] = [
  { title: 'SKU', cell: (row) => <strong>{row.sku_id}</strong> },
  { title: 'ABC', hint: 'By share of picks', cell: (row) => chip(row.abc) },
  { title: 'XYZ', hint: 'X is steady from day to day, and Z erratic', needs: 'xyz', cell: (row) => row.xyz ?? NONE },
  { title: 'Picks', numeric: true, cell: (row) => number(row.picks) },
  { title: 'A day', numeric: true, cell: (row) => number(row.picks_per_day, 2) },
  { title: 'Units', numeric: true, needs: 'units', cell: (row) => number(row.units) },
  { title: 'Share', numeric: true, cell: (row) => percent(row.share, 2) },
  {
    title: 'Score',
    hint: 'From 0 to 1000; recent days count more',
    numeric: true,
    cell: (row) => (
      <span class="score">
        {number(row.velocity_score)}
        <progress max={1000} value={row.velocity_score} aria-hidden="true" />
      </span>
    ),
  },
  { title: 'Dwell (days)', numeric: true, needs: 'dwell_days', cell: (row) => number(row.dwell_days, 1) },
  { title: 'Last pick (UTC)', numeric: true, cell: (row) => moment(row.last_pick) },
];

const MOVER_COLUMNS: Column<MoverRow>[] = [
  { title: 'SKU', cell: (row) => <strong>{row.sku_id}</strong> },
  {
    title: 'Class',
    cell: (row) => (
      <>
        {chip(row.abc_before)} → {chip(row.abc)}
      </>
    ),
  },
  { title: 'Picks before', numeric: true, cell: (row) => number(row.picks_before) },
  { title: 'Now', numeric: true, cell: (row) => number(row.picks) },
];

const LOCATION_COLUMNS: Column<LocationRow>[] = [
  { title: 'Location', cell: (row) => <strong>{row.location_code}</strong> },
  { title: 'Picks', numeric: true, cell: (row) => number(row.picks) },
  { title: 'SKUs', numeric: true, cell: (row) => number(row.skus) },
  {
    title: 'Utilization',
    hint: 'Share of the time that it held stock',
    numeric: true,
    cell: (row) => (row.utilization === null ? NONE : percent(row.utilization)),
  },
];

export function SkuTable({ rows }: { rows: SkuRow[] }): VNode {
  const [search, setSearch] = useState('');
  const [abc, setAbc] = useState('');
  const shown = rows.filter((row) => (abc === '' || row.abc === abc) && matches(search, row.sku_id));
  const columns = SKU_COLUMNS.filter(({ needs }) => !needs || rows.some((row) => row[needs] !== null));
  return (
    <section class="card flush" aria-label="SKUs">
      <header>
        <h2>SKUs</h2>
        <span class="aside">
          <Search label="Search SKUs" value={search} onChange={setSearch} />
          <Choice
            label="Class"
            value={abc}
            options={[['', 'All classes'], ...['A', 'B', 'C'].map((each): [string, string] => [each, `Class ${each}`])]}
            onChange={setAbc}
          />
        </span>
      </header>
      {shown.length === 0 ? (
        <Empty title="No SKU matches" />
      ) : (
        <Table key={search + abc} rows={shown} columns={columns} size={15} keyOf={(row) => row.sku_id} />
      )}
    </section>
  );
}

export function MoverTable({ rows }: { rows: MoverRow[] }): VNode {
  if (rows.length === 0)
    return <Empty title="No movers">No SKU changed class, or the window before has no picks. A shorter window may show some.</Empty>;
  return <Table rows={rows} columns={MOVER_COLUMNS} size={8} keyOf={(row) => row.sku_id} />;
}

export function LocationTable({ rows }: { rows: LocationRow[] }): VNode {
  return rows.length === 0 ? (
    <Empty title="The picks name no locations" />
  ) : (
    <Table rows={rows} columns={LOCATION_COLUMNS} size={8} keyOf={(row) => row.location_code} />
  );
}
