import type { VelocitySettings } from '../config/settings.ts';
import { round, sum } from '../support/numbers.ts';
import { meanDays, occupiedShare } from './stays.ts';
import type { Sums, WindowSums } from './sums.ts';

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
};

export type LocationRow = { location_code: string; picks: number; skus: number; utilization: number | null };
export type MoverRow = { sku_id: string; abc_before: Abc; abc: Abc; picks_before: number; picks: number };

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
  ] satisfies (keyof SkuRow)[],
  location: ['location_code', 'picks', 'skus', 'utilization'] satisfies (keyof LocationRow)[],
  movers: ['sku_id', 'abc_before', 'abc', 'picks_before', 'picks'] satisfies (keyof MoverRow)[],
};

const byName = new Intl.Collator('en').compare;
const ranked = (groups: Sums[]): Sums[] => groups.toSorted((a, b) => b.picks - a.picks || byName(a.name, b.name));
const rounded = (value: number | null, digits: number): number | null => (value === null ? null : round(value, digits));

/** By the coefficient of variation of daily picks. Days on which the warehouse picked nothing are left out. */
function xyzOf({ picks, squares }: Sums, workingDays: number, { x, y }: VelocitySettings): SkuRow['xyz'] {
  if (workingDays < 2 || picks <= 0) return null;
  const variation = round(Math.sqrt(Math.max(0, (squares * workingDays) / picks ** 2 - 1)), 9);
  return variation <= x ? 'X' : variation <= y ? 'Y' : 'Z';
}

export function skuTable({ groups, workingDays }: WindowSums, days: number, settings: VelocitySettings): SkuRow[] {
  const total = sum(groups.map((sums) => sums.picks));
  const best = groups.reduce((most, sums) => Math.max(most, sums.weighted), 0);
  let above = 0;
  return ranked(groups).map((sums) => {
    const abc = above < settings.a * total ? 'A' : above < settings.b * total ? 'B' : 'C';
    above += sums.picks;
    return {
      sku_id: sums.name,
      picks: round(sums.picks, 6),
      picks_per_day: round(sums.picks / days, 3),
      units: rounded(sums.units, 6),
      share: total > 0 ? round(sums.picks / total, 8) : 0,
      abc,
      xyz: xyzOf(sums, workingDays, settings),
      velocity_score: best > 0 ? round((1000 * Math.max(0, sums.weighted)) / best, 1) : 0,
      last_pick: sums.lastPick > -Infinity ? new Date(sums.lastPick).toISOString() : null,
      dwell_days: rounded(meanDays(sums.stays), 2),
    };
  });
}

export function locationTable({ groups, from, to }: WindowSums): LocationRow[] {
  return ranked(groups).map(({ name, picks, slots, stays, watchedFrom }) => ({
    location_code: name,
    picks: round(picks, 6),
    skus: slots,
    utilization: watchedFrom < Infinity ? round(occupiedShare(stays, Math.max(from, watchedFrom), to), 3) : null,
  }));
}

/** The SKUs whose class changed, the largest change in picks first. One with no picks in a window is C there. */
export function moverTable(before: SkuRow[], now: SkuRow[]): MoverRow[] {
  if (![before, now].every((rows) => rows.some((row) => row.picks > 0))) return [];
  const rows = new Map<string, MoverRow>();
  for (const { sku_id, abc, picks } of before) rows.set(sku_id, { sku_id, abc_before: abc, abc: 'C', picks_before: picks, picks: 0 });
  for (const { sku_id, abc, picks } of now)
    rows.set(sku_id, { ...(rows.get(sku_id) ?? { sku_id, abc_before: 'C', abc, picks_before: 0 }), abc, picks });
  const change = (row: MoverRow): number => Math.abs(row.picks - row.picks_before);
  return [...rows.values()].filter((row) => row.abc !== row.abc_before).sort((a, b) => change(b) - change(a) || byName(a.sku_id, b.sku_id));
}
