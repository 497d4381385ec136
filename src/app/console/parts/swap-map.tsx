import type { VNode } from 'preact';
import type { Move, Plan } from '../../../analytics/slotting/moves.ts';

const WIDTH = 1000;
const HEIGHT = 340;
const MARGIN = 28;

const RADIUS = 10;

type Spot = { x: number; y: number };

/** Where to put a swap's number: along its arrow, at the first place that no other number covers. */
function freeSpot(start: Spot, end: Spot, taken: Spot[]): Spot {
  const along = [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8].map((share) => ({
    x: start.x + share * (end.x - start.x),
    y: start.y + share * (end.y - start.y),
  }));
  const isFree = ({ x, y }: Spot): boolean =>
    taken.every((other) => Math.hypot(other.x - x, other.y - y) >= 2 * RADIUS);
  return along.find(isFree) ?? start;
}

/** The aisles from above, with the depot at the bottom left, and an arrow for each swap. */
export function SwapMap({ floor, moves }: { floor: NonNullable<Plan['floor']>; moves: Move[] }): VNode {
  const across = (x: number): number => MARGIN + (x / (floor.aisles.at(-1) || 1)) * (WIDTH - 2 * MARGIN);
  const up = (y: number): number => HEIGHT - MARGIN - (y / (floor.aisle_length || 1)) * (HEIGHT - 2 * MARGIN);
  const points = new Map(floor.points.map(({ location_code, x, y }) => [location_code, { x: across(x), y: up(y) }]));
  const numbers: Spot[] = [];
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
        const spot = freeSpot(start, end, numbers);
        numbers.push(spot);
        return (
          <g key={at}>
            <title>{`${at + 1}. ${sku_id}: ${from} → ${to}`}</title>
            <line x1={start.x} y1={start.y} x2={end.x} y2={end.y} marker-end="url(#arrow)" />
            <circle cx={spot.x} cy={spot.y} r={RADIUS} />
            <text x={spot.x} y={spot.y + 4} text-anchor="middle">
              {at + 1}
            </text>
          </g>
        );
      })}
    </svg>
  );
}
