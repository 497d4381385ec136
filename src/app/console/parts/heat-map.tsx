import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import type { LocationRow } from '../../../analytics/velocity/tables.ts';
import { sum } from '../../../base/support/numbers.ts';
import { plural } from '../../../base/support/units.ts';
import { number } from '../format.ts';
import { floorPlan, squareName } from './floor-plan.ts';

const SHADES = [1, 2, 3, 4, 5, 6];
const picksIn = (rows: LocationRow[] = []): number => sum(rows.map((row) => row.picks));

function describe(rows: LocationRow[] = []): string {
  const busiest = rows.slice(0, 3).map((row) => `${row.location_code} (${number(row.picks)})`);
  return `${plural(picksIn(rows), 'pick')}: ${busiest.join(', ')}${rows.length > 3 ? ` and ${rows.length - 3} more` : ''}`;
}

export function HeatMap({ rows }: { rows: LocationRow[] }): VNode {
  const { aisles, bays, squares } = useMemo(() => floorPlan(rows), [rows]);
  const [pointed, setPointed] = useState<string>();
  const most = Math.max(1, ...[...squares.values()].map(picksIn));
  // By the square root, or a few busy bays would leave all the others pale.
  const shade = (picks: number): number => Math.ceil(Math.sqrt(Math.max(0, picks) / most) * SHADES.length);
  return (
    <>
      <div class="scroll">
        <table class="heat" aria-label="Picks by aisle and bay">
          <tbody>
            <tr>
              <td />
              {bays.map((bay) => (
                <th key={bay} scope="col">
                  {bay}
                </th>
              ))}
            </tr>
            {aisles.map((aisle) => (
              <tr key={aisle}>
                <th scope="row">{aisle}</th>
                {bays.map((bay) => {
                  const here = squares.get(squareName(aisle, bay));
                  const label = here && describe(here);
                  return (
                    <td
                      key={bay}
                      class={here ? `shade-${shade(picksIn(here))}` : 'vacant'}
                      aria-label={label}
                      onPointerEnter={() => setPointed(label)}
                    />
                  );
                })}
              </tr>
            ))}
          </tbody>
        </table>
      </div>
      <p class="legend">
        <span>{pointed ?? 'Aisles down, bays across, as the codes suggest.'}</span>
        <span class="scale">
          0
          {SHADES.map((each) => (
            <i key={each} class={`shade-${each}`} />
          ))}
          {number(most)}
        </span>
      </p>
    </>
  );
}
