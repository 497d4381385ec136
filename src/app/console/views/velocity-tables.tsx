import type { VNode } from 'preact';
import type { Abc, LocationRow, MoverRow, SkuRow } from '../../../analytics/velocity/tables.ts';
import { linkTo, useAddress } from '../address.ts';
import { localMoment, matches, NONE, number, percent } from '../format.ts';
import { Empty } from '../parts/basics.tsx';
import { Choice, Search } from '../parts/controls.tsx';
import type { Span } from '../parts/study.tsx';
import { type Column, Table } from '../parts/table.tsx';
import { Text } from '../parts/text.tsx';

type OfSku = { sku_id: string; owner?: string | null };

const chip = (abc: Abc): VNode => <span class={`chip class-${abc}`}>{abc}</span>;

export const skuKey = ({ sku_id, owner }: OfSku): string => JSON.stringify([sku_id, owner]);

/** The link names its day, so that it gives the same figures tomorrow. */
export const skuLink = ({ source, parameters }: Span, id: string, owner: OfSku['owner']): VNode => (
  <a href={linkTo('velocity', source.name, { ...parameters, id, sku_owner: owner ?? undefined })}>
    <strong>
      <Text text={id} />
    </strong>{' '}
    {owner && <Text text={owner} />}
  </a>
);

export const skuColumn = <T extends OfSku>(span: Span): Column<T> => ({
  title: 'SKU',
  value: (row) => row.sku_id,
  cell: (row) => skuLink(span, row.sku_id, row.owner),
});

/** A column that the data cannot fill is left out. */
const skuColumns = (zone: string): Column<SkuRow>[] => [
  {
    title: 'Busiest slot',
    hint: 'Where it was picked most. It may have moved since.',
    value: (row) => row.location_code,
  },
  { title: 'Current slot', hint: "Where it stands at the window's end", value: (row) => row.current_location },
  { title: 'ABC', hint: 'By share of picks', value: (row) => row.abc, cell: (row) => chip(row.abc) },
  { title: 'XYZ', hint: 'X is steady from day to day, and Z erratic', value: (row) => row.xyz },
  { title: 'Picks', numeric: true, value: (row) => row.picks },
  { title: 'A day', numeric: true, value: (row) => row.picks_per_day, cell: (row) => number(row.picks_per_day, 2) },
  { title: 'Units', numeric: true, value: (row) => row.units },
  { title: 'Share', numeric: true, value: (row) => row.share, cell: (row) => percent(row.share, 2) },
  {
    title: 'Score',
    hint: 'From 0 to 1000; recent days count more',
    numeric: true,
    value: (row) => row.velocity_score,
    cell: (row) => (
      <span class="score">
        {number(row.velocity_score)}
        <progress max={1000} value={row.velocity_score} aria-hidden="true" />
      </span>
    ),
  },
  { title: 'Dwell (days)', numeric: true, value: (row) => row.dwell_days, cell: (row) => number(row.dwell_days, 1) },
  {
    title: `Last pick (${zone})`,
    numeric: true,
    value: (row) => row.last_pick,
    cell: (row) => localMoment(row.last_pick, zone),
  },
];

const MOVER_COLUMNS: Column<MoverRow>[] = [
  {
    title: 'Class',
    value: (row) => row.abc_before + row.abc,
    cell: (row) => (
      <>
        {chip(row.abc_before)} → {chip(row.abc)}
      </>
    ),
  },
  { title: 'Picks before', numeric: true, value: (row) => row.picks_before },
  { title: 'Now', numeric: true, value: (row) => row.picks },
];

const LOCATION_COLUMNS: Column<LocationRow>[] = [
  { title: 'Location', value: (row) => row.location_code },
  { title: 'Picks', numeric: true, value: (row) => row.picks },
  { title: 'SKUs', numeric: true, value: (row) => row.skus },
  {
    title: 'Utilization',
    hint: 'Share of the time that it held stock',
    numeric: true,
    value: (row) => row.utilization,
    cell: (row) => (row.utilization === null ? NONE : percent(row.utilization)),
  },
];

export function SkuTable({ span, rows, download }: { span: Span; rows: SkuRow[]; download: VNode }): VNode {
  const { search = '', abc = '' } = useAddress().parameters;
  const shown = rows.filter(
    (row) => (abc === '' || row.abc === abc) && matches(search, row.sku_id, row.location_code, row.owner ?? null),
  );
  const columns = [
    skuColumn<SkuRow>(span),
    ...skuColumns(span.source.timezone).filter(({ value }) => rows.some((row) => value?.(row) !== null)),
  ];
  return (
    <section class="card flush" aria-label="SKUs">
      <header>
        <h2>SKUs</h2>
        <span class="aside">
          <Search label="Search SKUs" />
          <Choice
            label="Class"
            name="abc"
            options={[['', 'All classes'], ...['A', 'B', 'C'].map((each): [string, string] => [each, `Class ${each}`])]}
          />
          {download}
        </span>
      </header>
      {shown.length === 0 ? (
        <Empty title="No SKU matches" />
      ) : (
        <Table name="skus" rows={shown} columns={columns} size={15} keyOf={skuKey} />
      )}
    </section>
  );
}

export function MoverTable({ span, rows }: { span: Span; rows: MoverRow[] }): VNode {
  if (rows.length === 0)
    return (
      <Empty title="No movers">
        No SKU changed class, or the window before has no picks. A shorter window may show some.
      </Empty>
    );
  return <Table name="movers" rows={rows} columns={[skuColumn(span), ...MOVER_COLUMNS]} size={8} keyOf={skuKey} />;
}

export function LocationTable({ rows }: { rows: LocationRow[] }): VNode {
  return rows.length === 0 ? (
    <Empty title="The picks name no locations" />
  ) : (
    <Table name="locations" rows={rows} columns={LOCATION_COLUMNS} size={8} keyOf={(row) => row.location_code} />
  );
}
