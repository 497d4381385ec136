import type { VelocitySettings } from '../../base/config/settings.ts';
import { round, sum } from '../../base/support/numbers.ts';
import { dispersionOf, shareShift } from './chance.ts';
import { type GroupTotals, mostPicked } from './groups.ts';
import type { Standing } from './standing.ts';
import { meanDays, occupiedShare } from './stays.ts';
import { staysOf, type WindowSums } from './sums.ts';

/** In standard deviations. About one steady SKU in a hundred shifts this far. */
const LEAST_SHIFT = 2.5;

export type Abc = 'A' | 'B' | 'C';

export type SkuRow = {
  sku_id: string;
  picks: number;
  picks_per_day: number;
  units: number | null;
  share: number;
  abc: Abc;
  xyz: 'X' | 'Y' | 'Z' | null;
  velocity_score: number;
  last_pick: string | null;
  dwell_days: number | null;
  /** Its busiest slot, and the one that it stands in at the window's end. */
  location_code: string | null;
  current_location: string | null;
  /** Only where `velocity.owner` is set. */
  owner?: string | null;
};

export type LocationRow = { location_code: string; picks: number; skus: number; utilization: number | null };
export type MoverRow = {
  sku_id: string;
  abc_before: Abc;
  abc: Abc;
  picks_before: number;
  picks: number;
  owner?: string | null;
};

export const COLUMNS = {
  sku: [
    'sku_id',
    'picks',
    'picks_per_day',
    'units',
    'share',
    'abc',
    'xyz',
    'velocity_score',
    'last_pick',
    'dwell_days',
    'location_code',
  ] satisfies (keyof SkuRow)[],
  location: ['location_code', 'picks', 'skus', 'utilization'] satisfies (keyof LocationRow)[],
  movers: ['sku_id', 'abc_before', 'abc', 'picks_before', 'picks'] satisfies (keyof MoverRow)[],
};

const byName = new Intl.Collator('en').compare;
const ranked = (groups: GroupTotals[]): GroupTotals[] =>
  groups.toSorted((a, b) => b.picks - a.picks || byName(a.name, b.name) || byName(a.owner ?? '', b.owner ?? ''));
const rounded = (value: number | null, digits: number): number | null => (value === null ? null : round(value, digits));

/** By the coefficient of variation of daily picks. Days on which the warehouse picked nothing are left out. */
function xyzOf({ picks, squares }: GroupTotals, workingDays: number, { x, y }: VelocitySettings): SkuRow['xyz'] {
  if (workingDays < 2 || picks <= 0) return null;
  const variation = round(Math.sqrt(Math.max(0, (squares * workingDays) / picks ** 2 - 1)), 9);
  return variation <= x ? 'X' : variation <= y ? 'Y' : 'Z';
}

export function skuTable(
  window: WindowSums,
  days: number,
  settings: VelocitySettings,
  standings?: Map<GroupTotals, Standing>,
): SkuRow[] {
  const { groups, daily } = window;
  const total = sum(groups.map((sums) => sums.picks));
  const best = groups.reduce((most, sums) => Math.max(most, sums.weighted), 0);
  let listed = 0;
  // The picks of the SKUs that have more than this one. SKUs with equal picks share it, and so their class.
  let above = 0;
  return ranked(groups).map((sums, at, all) => {
    if (sums.picks !== all[at - 1]?.picks) above = listed;
    listed += sums.picks;
    const abc = above < settings.a * total ? 'A' : above < settings.b * total ? 'B' : 'C';
    return {
      sku_id: sums.name,
      picks: round(sums.picks, 6),
      picks_per_day: round(sums.picks / days, 3),
      units: rounded(sums.units, 6),
      share: total > 0 ? round(sums.picks / total, 8) : 0,
      abc,
      xyz: xyzOf(sums, daily.size, settings),
      velocity_score: best > 0 ? round((1000 * Math.max(0, sums.weighted)) / best, 1) : 0,
      last_pick: sums.lastPick > -Infinity ? new Date(sums.lastPick).toISOString() : null,
      dwell_days: rounded(meanDays(staysOf(sums, window)), 2),
      location_code: mostPicked(sums)?.name ?? null,
      current_location: standings?.get(sums)?.home.name ?? null,
      ...(settings.owner !== undefined && { owner: sums.owner }),
    };
  });
}

export function locationTable(window: WindowSums): LocationRow[] {
  return ranked(window.groups).map((sums) => {
    const firstReading = sums.parts.reduce((first, { stock }) => Math.min(first, stock?.first ?? Infinity), Infinity);
    const occupied =
      firstReading < Infinity
        ? occupiedShare(staysOf(sums, window), Math.max(window.from, firstReading), window.to)
        : null;
    const skus = sums.parts.filter(({ picks }) => picks !== undefined).length;
    return { location_code: sums.name, picks: round(sums.picks, 6), skus, utilization: rounded(occupied, 3) };
  });
}

/**
 * The SKUs whose class changed by more than chance, the largest change in picks first.
 * One with no picks in a window is C there.
 */
export function moverTable(earlier: WindowSums, later: WindowSums, settings: VelocitySettings): MoverRow[] {
  const before = skuTable(earlier, 1, settings);
  const now = skuTable(later, 1, settings);
  const allBefore = sum(before.map((row) => row.picks));
  const allNow = sum(now.map((row) => row.picks));
  if (allBefore <= 0 || allNow <= 0) return [];
  const dispersion = (dispersionOf(earlier) + dispersionOf(later)) / 2;
  const moved = (row: MoverRow): boolean => {
    const classRose = row.abc < row.abc_before;
    const shareRose = row.picks / allNow > row.picks_before / allBefore;
    const isBeyondChance = shareShift([row.picks_before, allBefore], [row.picks, allNow], dispersion) > LEAST_SHIFT;
    return row.abc !== row.abc_before && classRose === shareRose && isBeyondChance;
  };
  const rows = new Map<string, MoverRow>();
  const rowOf = ({ sku_id, owner }: SkuRow): MoverRow => {
    const key = JSON.stringify([sku_id, owner]);
    const row = rows.get(key) ?? {
      sku_id,
      abc_before: 'C',
      abc: 'C',
      picks_before: 0,
      picks: 0,
      ...(owner !== undefined && { owner }),
    };
    rows.set(key, row);
    return row;
  };
  for (const sku of before) Object.assign(rowOf(sku), { abc_before: sku.abc, picks_before: sku.picks });
  for (const sku of now) Object.assign(rowOf(sku), { abc: sku.abc, picks: sku.picks });
  const change = (row: MoverRow): number => Math.abs(row.picks - row.picks_before);
  return [...rows.values()].filter(moved).sort((a, b) => change(b) - change(a) || byName(a.sku_id, b.sku_id));
}
