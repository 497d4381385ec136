import { UsageError } from '../../base/support/errors.ts';
import { round, sum } from '../../base/support/numbers.ts';
import { excerpt } from '../../base/support/text.ts';
import { plural } from '../../base/support/units.ts';
import type { GroupTotals } from '../velocity/groups.ts';
import type { VelocityQuery } from '../velocity/query.ts';
import { type Standing, standingsOf } from '../velocity/standing.ts';
import type { WindowSums } from '../velocity/sums.ts';
import { type Layout, looksTurned } from './layout.ts';
import type { Slot, Slots } from './slots.ts';
import { chooseRoute, type RouteName, type RouteOptions, type Tour } from './tours.ts';

/** What a plan and a review both start from. */
export interface Study {
  sums: WindowSums;
  standings: Map<GroupTotals, Standing>;
  route: RouteName;
  tours: Tour[];
  /** The slots that the route can reach: under tours, those with `x` and `y`. */
  slots: Slot[];
  find(location: string): Slot | undefined;
  layout: Layout;
  contents: Slots['contents'];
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
  const unsequenced = slots.find(({ point }) => Number.isNaN(point?.sequence));
  if (route === 'sequence' && unsequenced)
    throw new UsageError(
      `The route "sequence" needs the column sequence in the slots file, and ${excerpt(unsequenced.code, 40)} has none.`,
    );
  const placed = slots.flatMap(({ code, point }) => (point ? { code, point } : []));
  if (route !== 'per-pick' && !(options.aislesAlong ?? query.source.velocity.layout.aislesAlong) && looksTurned(placed))
    query.warnings.add(
      'The aisles seem to run along x, but this answer takes them to run along y, and is wrong if they do not. Give --aisles-along x, or y to confirm.',
    );
  const standings = standingsOf(sums, {
    source: query.source,
    isSlot: (location) => find(location)?.isReserve === false,
    isReserve: (location) => find(location)?.isReserve === true,
  });
  return { sums, standings, route, tours, slots, find, layout: file.layout, contents: file.contents };
}
