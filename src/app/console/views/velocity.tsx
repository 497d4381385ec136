import type { VNode } from 'preact';
import type { LocationRow, MoverRow, SkuRow } from '../../../analytics/velocity/tables.ts';
import { sum } from '../../../base/support/numbers.ts';
import { queryOf, useAddress } from '../address.ts';
import { SLOW_MS, useApi } from '../api.ts';
import { number, percent } from '../format.ts';
import { Empty, Stat } from '../parts/basics.tsx';
import { Downloads } from '../parts/downloads.tsx';
import { HeatMap } from '../parts/heat-map.tsx';
import { Loading } from '../parts/loading.tsx';
import { Pareto } from '../parts/pareto.tsx';
import { REFRESH, type Span } from '../parts/study.tsx';
import { LocationTable, MoverTable, SkuTable } from './velocity-tables.tsx';

function Classes({ rows }: { rows: SkuRow[] }): VNode {
  return (
    <dl class="stats card">
      <Stat label="Picks" value={number(sum(rows.map((row) => row.picks)))} />
      <Stat label="SKUs picked" value={number(rows.length)} />
      {['A', 'B', 'C'].map((abc) => {
        const members = rows.filter((row) => row.abc === abc);
        return (
          <Stat
            key={abc}
            label={`Class ${abc} SKUs`}
            value={number(members.length)}
            note={`${percent(sum(members.map((row) => row.share)))} of picks`}
          />
        );
      })}
    </dl>
  );
}

export function Velocity({ span }: { span: Span }): VNode {
  const route = `sources/${span.source.name}/velocity`;
  const { parameters } = span;
  const { search, abc } = useAddress().parameters;
  const slow = { timeout: SLOW_MS };
  const skus = useApi<SkuRow[]>(`${route}?${queryOf(parameters)}`, REFRESH, slow);
  const locations = useApi<LocationRow[]>(`${route}?${queryOf({ ...parameters, by: 'location' })}`, REFRESH, slow);
  const movers = useApi<MoverRow[]>(`${route}/movers?${queryOf(parameters)}`, REFRESH, slow);
  const skuDownloads = (
    <Downloads title="SKUs" route={route} parameters={{ ...parameters, search, abc, report: skus.report }} />
  );
  const locationDownloads = (
    <Downloads
      title="Locations"
      route={route}
      parameters={{ ...parameters, by: 'location', report: locations.report }}
    />
  );
  return (
    <Loading from={skus}>
      {(rows) => {
        const picked = rows.filter((row) => row.picks > 0);
        if (picked.length === 0)
          return <Empty title="No picks in this window">Choose another day, or a longer window.</Empty>;
        return (
          <>
            <Classes rows={picked} />
            <div class="columns uneven">
              <section class="card">
                <h2>Share of picks</h2>
                <Pareto rows={picked} />
              </section>
              <section class="card">
                <h2>Where the picks are</h2>
                <Loading from={locations} known={skus.warnings}>
                  {(places) =>
                    places.length > 0 ? <HeatMap rows={places} /> : <Empty title="The picks name no locations" />
                  }
                </Loading>
              </section>
            </div>
            <SkuTable span={span} rows={rows} download={skuDownloads} />
            <div class="columns">
              <section class="card flush" aria-label="Movers">
                <header>
                  <h2>Movers</h2>
                  <span class="aside">Changed class by more than chance</span>
                </header>
                <Loading from={movers} known={skus.warnings}>
                  {(moved) => <MoverTable span={span} rows={moved} />}
                </Loading>
              </section>
              <section class="card flush" aria-label="Locations">
                <header>
                  <h2>Busiest locations</h2>
                  <span class="aside">{locationDownloads}</span>
                </header>
                <Loading from={locations} known={skus.warnings}>
                  {(places) => <LocationTable rows={places} />}
                </Loading>
              </section>
            </div>
          </>
        );
      }}
    </Loading>
  );
}
