import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Move, Plan } from '../../../analytics/slotting/moves.ts';
import { number } from '../format.ts';
import { Select } from './controls.tsx';

const WIDTH = 1000;
const HEIGHT = 420;
const MARGIN = 36;

const RADIUS = 10;
/** More arrows than this hide each other. The rest are one step away. */
const ARROWS_AT_ONCE = 25;
const NAME_WIDTH = 44;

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

type Floor = NonNullable<Plan['floor']>;

/** Maps the values' range onto a stretch of the picture. */
function scale(values: number[], from: number, to: number): (value: number) => number {
  const low = Math.min(...values);
  return (value) => from + ((value - low) / (Math.max(...values) - low || 1)) * (to - from);
}

export function SwapMap({ floor, moves }: { floor: Floor; moves: Move[] }): VNode {
  const [chosen, setChosen] = useState('0');
  const first = Number(chosen) < moves.length ? Number(chosen) : 0;
  const firsts = moves.map((_, at) => at).filter((at) => at % ARROWS_AT_ONCE === 0);
  const label = (at: number): string => `Swaps ${at + 1} to ${Math.min(at + ARROWS_AT_ONCE, moves.length)}`;
  return (
    <>
      {firsts.length > 1 && (
        <div class="toolbar">
          <Select
            label="Swaps to draw"
            value={String(first)}
            options={firsts.map((at) => [String(at), label(at)])}
            onChange={setChosen}
          />
        </div>
      )}
      <div class="scroll">
        <Drawing floor={floor} moves={moves.slice(first, first + ARROWS_AT_ONCE)} first={first} />
      </div>
    </>
  );
}

/** The floor from above, with an arrow for each swap. */
function Drawing({ floor, moves, first }: { floor: Floor; moves: Move[]; first: number }): VNode {
  const { aisles, depot, cross_aisles: crossAisles } = floor;
  const depths = [floor.aisle_start, floor.aisle_length, ...crossAisles];
  const across = scale([...aisles, depot.x], MARGIN, WIDTH - MARGIN);
  const up = scale(depths, HEIGHT - MARGIN, MARGIN);
  const points = new Map(floor.points.map(({ location_code, x, y }) => [location_code, { x: across(x), y: up(y) }]));
  const namedEvery = Math.ceil((aisles.length * NAME_WIDTH) / WIDTH);
  const numbers: Spot[] = [];
  return (
    <svg class="swap-map" viewBox={`0 0 ${WIDTH} ${HEIGHT}`} role="img" aria-label="The swaps on the floor plan">
      <marker id="arrow" viewBox="0 0 8 8" refX="7" refY="4" markerWidth="7" markerHeight="7" orient="auto">
        <path d="M0 0 8 4 0 8z" />
      </marker>
      <path
        class="aisles"
        stroke-width={Math.min(6, WIDTH / aisles.length / 3)}
        d={aisles.map((x) => `M${across(x)} ${MARGIN}V${HEIGHT - MARGIN}`).join('')}
      />
      <path
        class="aisles"
        stroke-width="9"
        d={crossAisles.map((y) => `M${MARGIN} ${up(y)}H${WIDTH - MARGIN}`).join('')}
      />
      {aisles.map(
        (x, at) =>
          at % namedEvery === 0 && (
            <text key={x} x={across(x)} y={MARGIN - 16} text-anchor="middle">
              {(floor.aisle_names[at] || number(x)).slice(-7)}
            </text>
          ),
      )}
      <rect x={across(depot.x) - 7} y={up(depot.y) - 7} width="14" height="14" />
      <text x={across(depot.x)} y={up(depot.y) + 22} text-anchor="middle">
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
            <title>{`${first + at + 1}. ${sku_id}: ${from} → ${to}`}</title>
            <line x1={start.x} y1={start.y} x2={end.x} y2={end.y} marker-end="url(#arrow)" />
            <circle cx={spot.x} cy={spot.y} r={RADIUS} />
            <text x={spot.x} y={spot.y + 4} text-anchor="middle">
              {first + at + 1}
            </text>
          </g>
        );
      })}
    </svg>
  );
}
