import { UsageError } from '../../base/support/errors.ts';
import { round, sum } from '../../base/support/numbers.ts';
import { excerpt } from '../../base/support/text.ts';
import { plural } from '../../base/support/units.ts';
import type { GroupTotals } from '../velocity/groups.ts';
import type { VelocityQuery } from '../velocity/query.ts';
import type { WindowSums } from '../velocity/sums.ts';
import type { Slot, Slots } from './slots.ts';
import { type Standing, standingsOf } from './standing.ts';
import { chooseRoute, type Route, type RouteOptions, type Tour } from './tours.ts';

/** What a plan and a review both start from. */
export interface Study {
  sums: WindowSums;
  standings: Map<GroupTotals, Standing>;
  route: Route;
  tours: Tour[];
  /** The slots that the route can reach: under tours, those with `x` and `y`. */
  slots: Slot[];
  find(location: string): Slot | undefined;
  /** Where the back cross aisle lies. */
  aisleLength: number;
}

function coverageWarnings(picks: Map<string, number>, { find, slots }: Pick<Study, 'find' | 'slots'>): string[] {
  const unknown = [...picks].filter(([location]) => !find(location)).sort((a, b) => b[1] - a[1]);
  if (unknown.length === 0) return [];
  const example = `"${excerpt(unknown[0]?.[0] ?? '', 40)}"`;
  if (unknown.length === picks.size)
    throw new UsageError(
      `The slots file has none of the picks' locations. They look like ${example}, and its own like "${excerpt(slots[0]?.code ?? '', 40)}".`,
    );
  const share = (100 * sum(unknown.map(([, count]) => count))) / sum([...picks.values()]);
  return [
    `The slots file lacks ${plural(unknown.length, 'location')} with ${round(share, 1)}% of the picks, such as ${example}. Those are left out.`,
  ];
}

/** Undefined where no pick in the window names a location. */
export async function openStudy(
  query: VelocityQuery,
  file: Slots,
  options: RouteOptions & { owner?: string | undefined },
): Promise<Study | undefined> {
  const sums = await query.sums({ by: 'sku', withDays: true });
  query.checkOwner(options.owner, sums);
  const picks = new Map<string, number>();
  for (const { name, picks: count } of sums.parts)
    if (name !== '' && count !== undefined) picks.set(name, (picks.get(name) ?? 0) + count);
  if (picks.size === 0) return undefined;
  const { route, tours } = await chooseRoute(query, sums, file, options);
  const isReached = (slot: Slot): boolean => route === 'per-pick' || slot.point !== undefined;
  const slots = file.all.filter(isReached);
  const find = (location: string): Slot | undefined => {
    const slot = file.byCode.find(location);
    return slot && isReached(slot) ? slot : undefined;
  };
  if (slots.length < file.all.length)
    query.warnings.add(`The slots file has no x and y for ${plural(file.all.length - slots.length, 'slot')}.`);
  for (const warning of coverageWarnings(picks, { find, slots })) query.warnings.add(warning);
  const standings = standingsOf(sums, {
    zone: query.source.schedule.zone,
    isSlot: (location) => find(location) !== undefined,
  });
  const aisleLength = slots.reduce((longest, { point }) => Math.max(longest, point?.y ?? 0), 0);
  return { sums, standings, route, tours, slots, find, aisleLength };
}
