import type { VNode } from 'preact';
import type { SkuDetail } from '../../../analytics/velocity/query.ts';
import { queryOf, useAddress } from '../address.ts';
import { SLOW_MS, useApi } from '../api.ts';
import { localMoment, NONE, number, percent } from '../format.ts';
import { Stat } from '../parts/basics.tsx';
import { Loading } from '../parts/loading.tsx';
import { REFRESH, type Span } from '../parts/study.tsx';
import { type Column, Table } from '../parts/table.tsx';

const SLOT_COLUMNS: Column<SkuDetail['slots'][number]>[] = [
  { title: 'Location', value: (slot) => slot.location_code || null },
  { title: 'Picks', numeric: true, value: (slot) => slot.picks },
  { title: 'In stock', value: ({ stocked }) => (stocked === null ? null : stocked ? 'yes' : 'no') },
];

function DayBars({ days }: Pick<SkuDetail, 'days'>): VNode {
  const most = Math.max(1, ...days.map(({ picks }) => picks));
  return (
    <div class="day-bars">
      <p class="legend axis">
        <span>{number(most)}</span>
        <span>{number(most / 2, most % 2 === 0 ? 0 : 1)}</span>
        <span>0</span>
      </p>
      <svg
        class="bars"
        viewBox={`0 0 ${days.length} ${most}`}
        preserveAspectRatio="none"
        role="img"
        aria-label="Picks by day"
      >
        {days.map(({ day, picks }, at) => (
          <rect key={day} x={at + 0.1} y={most - picks} width={0.8} height={Math.max(0, picks)}>
            <title>{`${day}: ${number(picks)}`}</title>
          </rect>
        ))}
      </svg>
      <p class="legend">
        <span>{days[0]?.day}</span>
        <span>{days.length > 2 && days[days.length >> 1]?.day}</span>
        <span>{days.at(-1)?.day}</span>
      </p>
    </div>
  );
}

export function SkuPage({ id, span }: { id: string; span: Span }): VNode {
  const { name, timezone } = span.source;
  const query = queryOf({ ...span.parameters, id, sku_owner: useAddress().parameters.sku_owner });
  const detail = useApi<SkuDetail>(`sources/${name}/velocity/sku?${query}`, REFRESH, { timeout: SLOW_MS });
  return (
    <Loading from={detail}>
      {(sku) => (
        <>
          <dl class="stats card">
            {sku.owner && <Stat label="Owner" value={sku.owner} />}
            <Stat label="Stands in" value={sku.current_location ?? NONE} />
            <Stat label="Picks" value={number(sku.picks)} note={`${percent(sku.share, 2)} of all`} />
            <Stat label="A day" value={number(sku.picks_per_day, 2)} />
            <Stat label="Class" value={sku.abc + (sku.xyz ?? '')} />
            <Stat label="Dwell" value={sku.dwell_days === null ? NONE : `${number(sku.dwell_days, 1)} days`} />
            <Stat
              label={`Last pick (${timezone})`}
              value={localMoment(sku.last_pick, timezone).slice(0, 10)}
              note={localMoment(sku.last_pick, timezone).slice(11, 16)}
            />
          </dl>
          <div class="columns uneven">
            <section class="card flush" aria-label="Slots">
              <header>
                <h2>Slots</h2>
              </header>
              <Table
                name="slots"
                rows={sku.slots}
                columns={SLOT_COLUMNS}
                size={8}
                keyOf={(slot) => slot.location_code}
              />
            </section>
            <section class="card">
              <h2>Picks by day</h2>
              <DayBars days={sku.days} />
            </section>
          </div>
        </>
      )}
    </Loading>
  );
}
