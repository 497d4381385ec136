// Where a SKU stands at the window's end: by the stock feed where there is one, and else by its latest picks.

import { sum } from '../../base/support/numbers.ts';
import { type DaySettings, dayOf } from './days.ts';
import type { GroupTotals, Part } from './groups.ts';
import { isStockedAt, stayAt } from './stays.ts';
import type { WindowSums } from './sums.ts';

/** One stray pick moves nothing. */
const PICKS_TO_MOVE = 2;
/** Replenishment trouble sends a few picks elsewhere too. A move shows on several days, or in a full day's picks. */
const ON_SEVERAL_DAYS = 3;
const ON_ONE_DAY = 10;
/** A SKU has left a location once its run of picks elsewhere is less likely than this to be chance. */
const BY_CHANCE = 0.05;

/** A SKU's picks in one location on one day. */
interface Visit {
  part: Part;
  day: number;
  picks: number;
  last: number;
}

export interface Standing {
  home: Part;
  /** The locations that it has left. Their picks are demand for `home`. */
  left: Part[];
  /** Where its slot changed within the window. */
  move?: { from: Part; on: number } | undefined;
  /** Its last few picks were here, so it may have been moved. */
  lastSeenAt?: Part | undefined;
  /** This SKU has come to its slot since it was last picked there, so it may have been moved out. */
  displacedBy?: GroupTotals | undefined;
}

const picksIn = (visits: Visit[]): number => sum(visits.map(({ picks }) => picks));

/** The picks of a SKU that has several locations, oldest first. */
class Trail {
  readonly visits: Visit[];
  readonly parts: Part[];

  constructor(visits: Visit[]) {
    this.visits = visits.sort((a, b) => a.last - b.last);
    this.parts = [...new Set(visits.map(({ part }) => part))];
  }

  at(part: Part): Visit[] {
    return this.visits.filter((visit) => visit.part === part);
  }

  lastAt(part: Part): Visit | undefined {
    return this.visits.findLast((visit) => visit.part === part);
  }

  /** The share of the SKU's picks that a location had, before the day on which it was last used. */
  shareOf(part: Part): number {
    const own = this.at(part);
    const first = own[0]?.day ?? 0;
    const last = own.at(-1)?.day ?? 0;
    const meanwhile = this.visits.filter(({ day }) => day >= first && (day < last || first === last));
    return picksIn(meanwhile.filter((visit) => visit.part === part)) / picksIn(meanwhile);
  }

  #visitsAfter(part: Part): Visit[] {
    const lastUse = this.lastAt(part)?.last ?? Infinity;
    return this.visits.filter(({ last }) => last > lastUse);
  }

  /** Whether its run of picks elsewhere is too long to be chance. */
  seemsToHaveLeft(part: Part): boolean {
    const since = picksIn(this.#visitsAfter(part));
    return since >= PICKS_TO_MOVE && (1 - this.shareOf(part)) ** since < BY_CHANCE;
  }

  hasLeft(part: Part): boolean {
    const after = this.#visitsAfter(part);
    const isOnSeveralDays = new Set(after.map(({ day }) => day)).size > 1;
    const usualDay = picksIn(this.at(part)) / this.at(part).length;
    const needed = !this.wasHome(part) ? 0 : isOnSeveralDays ? ON_SEVERAL_DAYS : Math.max(ON_ONE_DAY, usualDay);
    return picksIn(after) >= needed && this.seemsToHaveLeft(part);
  }

  /** Whether the SKU was mainly picked there, and more than once. */
  wasHome(part: Part): boolean {
    return picksIn(this.at(part)) >= PICKS_TO_MOVE && this.shareOf(part) >= 0.5;
  }

  /** The one with most picks after a time. Among equals, the one that was used last. */
  busiest(parts: Part[], after = -Infinity): Part | undefined {
    const scored = parts.map((part) => ({
      part,
      picks: picksIn(this.at(part).filter(({ last }) => last > after)),
      last: this.lastAt(part)?.last ?? 0,
    }));
    return scored.sort((a, b) => b.picks - a.picks || b.last - a.last || (a.part.name < b.part.name ? -1 : 1))[0]?.part;
  }

  latest(parts: Part[]): Part | undefined {
    return this.visits.findLast(({ part }) => parts.includes(part))?.part;
  }

  firstDayAt(part: Part, from: Part): number | undefined {
    const leftOn = this.lastAt(from)?.day ?? -Infinity;
    return this.at(part).find(({ day }) => day >= leftOn)?.day;
  }
}

function byPicks(trail: Trail): Standing | undefined {
  const left = trail.parts.filter((part) => trail.hasLeft(part));
  const from = trail.latest(left.filter((part) => trail.wasHome(part)));
  const inUse = trail.parts.filter((part) => !left.includes(part));
  const home = trail.busiest(inUse, from && trail.lastAt(from)?.last);
  if (!home) return undefined;
  const on = from && trail.firstDayAt(home, from);
  const newest = trail.visits.at(-1);
  const homeIsQuiet = (newest?.day ?? 0) > (trail.lastAt(home)?.day ?? 0) + 1;
  const isNewLocation = newest !== undefined && picksIn(trail.at(newest.part)) < PICKS_TO_MOVE;
  return {
    home,
    left,
    move: from && on !== undefined ? { from, on } : undefined,
    lastSeenAt: trail.seemsToHaveLeft(home) || (homeIsQuiet && isNewLocation) ? newest?.part : undefined,
  };
}

/**
 * What the stock feed changes of that.
 * It decides unless it knows of no stock, or the picks are newer than all that it knows.
 */
function byStock(
  sku: GroupTotals,
  picked: Standing | undefined,
  trail: Trail,
  { from, to }: WindowSums,
  { source, isSlot }: Site,
): Standing | undefined {
  const stocked = sku.parts.filter(({ name, stock }) => isStockedAt(stock, to) && isSlot(name));
  const since = (part: Part): number => stayAt(part.stock, to)?.[0] ?? 0;
  const home =
    trail.busiest(stocked.filter(({ picks }) => picks)) ??
    stocked.toSorted((a, b) => since(b) - since(a) || (a.name < b.name ? -1 : 1))[0];
  if (!home) return picked;
  if (picked && stocked.includes(picked.home)) return { ...picked, lastSeenAt: undefined };
  const lastReading = dayOf(source, Math.max(...sku.parts.map(({ stock }) => Math.min(stock?.at ?? -Infinity, to))));
  const picksSince = picked ? picksIn(trail.at(picked.home).filter(({ day }) => day > lastReading)) : 0;
  if (picksSince >= PICKS_TO_MOVE) return picked;
  const left = trail.parts.filter((part) => !stocked.includes(part));
  const arrivedInWindow = since(home) >= from;
  return {
    home,
    left,
    move: picked && arrivedInWindow ? { from: picked.home, on: dayOf(source, since(home)) } : undefined,
  };
}

/**
 * A swap moves two SKUs, and the slower may have had no pick since. Only the other's arrival in its slot then shows it.
 */
function markDisplaced(standings: Map<GroupTotals, Standing>, sums: WindowSums): void {
  const lastDays = new Float64Array(sums.parts.length).fill(-Infinity);
  for (const { day, parts, picks } of sums.days)
    parts.forEach((part, at) => {
      if ((picks[at] ?? 0) > 0) lastDays[part] = Math.max(day, lastDays[part] ?? day);
    });
  const arrivals = new Map<string, { sku: GroupTotals; on: number }>();
  for (const [sku, { home, move, lastSeenAt }] of standings) {
    const arrived = lastSeenAt ?? (move && home);
    const on = lastSeenAt ? lastDays[lastSeenAt.index] : move?.on;
    if (arrived && on !== undefined && on > (arrivals.get(arrived.name)?.on ?? -Infinity))
      arrivals.set(arrived.name, { sku, on });
  }
  for (const [sku, standing] of standings) {
    const { home } = standing;
    const arrival = arrivals.get(home.name);
    if (!arrival || arrival.sku === sku || isStockedAt(home.stock, sums.to)) continue;
    const isPickedSince = (lastDays[home.index] ?? -Infinity) > arrival.on;
    if (!isPickedSince) standing.displacedBy = arrival.sku;
  }
}

export interface Site {
  source: DaySettings;
  /** Picks from reserve say nothing of where a SKU lives. */
  isReserve(location: string): boolean;
  /** Whether the slots file has this location. Stock elsewhere, as in reserve, does not say where a SKU is picked. */
  isSlot(location: string): boolean;
}

/** `sums` is by SKU, with its days. A SKU with no location is left out. */
export function standingsOf(sums: WindowSums, site: Site): Map<GroupTotals, Standing> {
  const visits = new Map<GroupTotals, Visit[]>();
  for (const { day, parts, picks, last } of sums.days) {
    for (const [at, index] of parts.entries()) {
      const part = sums.parts[index];
      if (
        !part ||
        part.group.parts.length === 1 ||
        part.name === '' ||
        site.isReserve(part.name) ||
        (picks[at] ?? 0) <= 0
      )
        continue;
      const own = visits.get(part.group) ?? [];
      own.push({ part, day, picks: picks[at] ?? 0, last: last[at] ?? 0 });
      visits.set(part.group, own);
    }
  }
  const standings = new Map<GroupTotals, Standing>();
  for (const sku of sums.groups) {
    const [only] = sku.parts.length === 1 ? sku.parts : [];
    const trail = only ? undefined : new Trail(visits.get(sku) ?? []);
    const isThere =
      only &&
      only.name !== '' &&
      !site.isReserve(only.name) &&
      (only.picks !== undefined || isStockedAt(only.stock, sums.to));
    const standing = trail ? byStock(sku, byPicks(trail), trail, sums, site) : isThere && { home: only, left: [] };
    if (standing) standings.set(sku, standing);
  }
  markDisplaced(standings, sums);
  return standings;
}
