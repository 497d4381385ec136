import type { VNode } from 'preact';
import type { Move, Plan } from '../../slotting/moves.ts';

const WIDTH = 1000;
const HEIGHT = 340;
const MARGIN = 28;

/** The aisles from above, with the depot at the bottom left, and an arrow for each swap. */
export function SwapMap({ floor, moves }: { floor: NonNullable<Plan['floor']>; moves: Move[] }): VNode {
  const across = (x: number): number => MARGIN + (x / (floor.aisles.at(-1) || 1)) * (WIDTH - 2 * MARGIN);
  const up = (y: number): number => HEIGHT - MARGIN - (y / (floor.aisle_length || 1)) * (HEIGHT - 2 * MARGIN);
  const points = new Map(floor.points.map(({ location_code, x, y }) => [location_code, { x: across(x), y: up(y) }]));
  return (
    <svg class="swap-map" viewBox={`0 0 ${WIDTH} ${HEIGHT}`} role="img" aria-label="The swaps on the floor plan">
      <marker id="arrow" viewBox="0 0 8 8" refX="7" refY="4" markerWidth="7" markerHeight="7" orient="auto">
        <path d="M0 0 8 4 0 8z" />
      </marker>
      <path
        class="aisles"
        d={`M${across(0)} ${up(0)}H${WIDTH - MARGIN}${floor.aisles.map((x) => `M${across(x)} ${up(0)}V${MARGIN}`).join('')}`}
      />
      <rect x={across(0) - 7} y={up(0) - 7} width="14" height="14" />
      <text x={across(0) - 18} y={up(0) + 22}>
        Depot
      </text>
      {moves.map(({ sku_id, from, to }, at) => {
        const start = points.get(from);
        const end = points.get(to);
        if (!start || !end) return null;
        return (
          <g key={at}>
            <title>{`${at + 1}. ${sku_id}: ${from} → ${to}`}</title>
            <line x1={start.x} y1={start.y} x2={end.x} y2={end.y} marker-end="url(#arrow)" />
            <circle cx={start.x} cy={start.y} r="10" />
            <text x={start.x} y={start.y + 4} text-anchor="middle">
              {at + 1}
            </text>
          </g>
        );
      })}
    </svg>
  );
}
