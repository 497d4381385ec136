import type { VNode } from 'preact';
import type { SkuRow } from '../../../analytics/velocity/tables.ts';
import { sum } from '../../../base/support/numbers.ts';
import { percent } from '../format.ts';

const WIDTH = 480;
const HEIGHT = 290;
const LEFT = 42;
const RIGHT = 462;
const TOP = 10;
const BOTTOM = 250;
const TICKS = [0, 0.25, 0.5, 0.75, 1];
const MAX_POINTS = 300;

const x = (share: number): number => LEFT + share * (RIGHT - LEFT);
const y = (share: number): number => BOTTOM - share * (BOTTOM - TOP);

/** The share of picks that the busiest SKUs hold, shaded by class. */
export function Pareto({ rows }: { rows: SkuRow[] }): VNode {
  const total = sum(rows.map((row) => row.picks));
  const held = [0];
  for (const row of rows) held.push((held.at(-1) ?? 0) + row.picks / total);
  const step = Math.ceil(rows.length / MAX_POINTS);
  const curve = (from: number, to: number): string => {
    const ranks = [...Array.from({ length: Math.ceil((to - from) / step) }, (_, at) => from + at * step), to];
    return ranks.map((rank) => `${x(rank / rows.length).toFixed(1)},${y(held[rank] ?? 1).toFixed(1)}`).join(' ');
  };
  const classes = (['A', 'B', 'C'] as const).map((abc) => ({
    abc,
    from: rows.findIndex((row) => row.abc === abc),
    to: rows.findLastIndex((row) => row.abc === abc) + 1,
  }));
  const inA = classes[0]?.to ?? 0;
  return (
    <svg
      class="pareto"
      viewBox={`0 0 ${WIDTH} ${HEIGHT}`}
      role="img"
      aria-label={`${percent(inA / rows.length)} of SKUs hold ${percent(held[inA] ?? 0)} of picks`}
    >
      {TICKS.map((tick) => (
        <g key={tick}>
          <line x1={LEFT} x2={RIGHT} y1={y(tick)} y2={y(tick)} />
          <text x={LEFT - 8} y={y(tick) + 4} text-anchor="end">
            {percent(tick)}
          </text>
          <text x={x(tick)} y={BOTTOM + 18} text-anchor="middle">
            {percent(tick)}
          </text>
        </g>
      ))}
      {classes
        .filter(({ from }) => from >= 0)
        .map(({ abc, from, to }) => (
          <g key={abc} class={`class-${abc}`}>
            <polygon
              points={`${x(from / rows.length)},${BOTTOM} ${curve(from, to)} ${x(to / rows.length)},${BOTTOM}`}
            />
            <text class="letter" x={x((from + to) / 2 / rows.length)} y={BOTTOM - 14} text-anchor="middle">
              {abc}
            </text>
          </g>
        ))}
      <polyline points={curve(0, rows.length)} />
      <text x={x(0.5)} y={HEIGHT - 3} text-anchor="middle">
        SKUs, most picked first
      </text>
    </svg>
  );
}
