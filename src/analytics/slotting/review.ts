import { round, sum } from '../../base/support/numbers.ts';
import { plural } from '../../base/support/units.ts';
import { dayText } from '../../base/time/moment.ts';
import type { GroupTotals } from '../velocity/groups.ts';
import type { VelocityQuery } from '../velocity/query.ts';
import { Period } from './period.ts';
import type { Slot } from './slots.ts';
import type { Study } from './study.ts';
import { type Placement, Walks } from './walks.ts';

export type Moved = {
  sku_id: string;
  from: string;
  to: string;
  on: string;
  saving_per_day: number;
  owner?: string | null;
};

export interface Review {
  moved: Moved[];
  /** Of all the moves together. Under tours that is not the sum of the rows, since moves help and hinder each other. */
  saving_per_day: number;
  /** Against what the picks since the first move would have cost in the old slots. */
  saving_share: number | null;
}

interface Change {
  sku: GroupTotals;
  from: string;
  to: string;
  on: number;
  oldSlot: Slot;
  newSlot: Slot;
  /** The stop of its picks in the new slot. */
  stop: number;
}

/** Puts each SKU where its picks really were: one stop for each SKU and location. */
function actualPlacement({ sums, find }: Study): Placement {
  const places: Placement['places'][number][] = [];
  const placeOfPart = Int32Array.from(sums.parts, ({ name }) => {
    const slot = find(name);
    return slot ? places.push({ index: places.length, slot }) - 1 : -1;
  });
  return { places, placeOfPart };
}

function changesIn(
  study: Study,
  { placeOfPart }: Placement,
  query: VelocityQuery,
  owner: string | undefined,
): Change[] {
  const changes: Change[] = [];
  const isAsked = (sku: GroupTotals): boolean => owner === undefined || sku.owner === owner;
  let unplaced = 0;
  for (const [sku, { home, move }] of study.standings) {
    if (!move || !isAsked(sku)) continue;
    const oldSlot = study.find(move.from.name);
    const newSlot = study.find(home.name);
    if (!oldSlot || !newSlot) unplaced++;
    else if (oldSlot !== newSlot)
      changes.push({
        sku,
        from: move.from.name,
        to: home.name,
        on: move.on,
        oldSlot,
        newSlot,
        stop: placeOfPart[home.index] ?? -1,
      });
  }
  if (unplaced > 0)
    query.warnings.add(
      `The slots file lacks the old or the new slot of ${plural(unplaced, 'moved SKU')}. Those are left out.`,
    );
  const unseen = [...study.standings].filter(
    ([sku, { displacedBy, lastSeenAt }]) => (displacedBy || lastSeenAt) && isAsked(sku),
  );
  if (unseen[0])
    query.warnings.add(
      `${plural(unseen.length, 'SKU')} may have moved too, such as ${unseen[0][0].name}, but had too few picks since to tell. Those are left out.`,
    );
  return changes;
}

/** What the SKUs whose slot changed in the window have saved since, on the picks and tours that really followed. */
export function reviewMoves(query: VelocityQuery, study: Study, owner: string | undefined): Review {
  const { last } = query.window;
  const layout = actualPlacement(study);
  const changes = changesIn(study, layout, query, owner);
  const moved: Moved[] = [];
  const together: number[] = [];
  let costPerDay: number | undefined;
  for (const on of [...new Set(changes.map((change) => change.on))].sort((a, b) => a - b)) {
    const period = new Period(layout, study.sums.days, study.tours, on, last);
    const cost = new Walks(layout, period, study);
    const actual = cost.total;
    const ofDay = changes.filter((change) => change.on === on);
    costPerDay ??= actual / period.days;
    for (const { sku, from, to, stop, oldSlot, newSlot } of ofDay) {
      cost.move([{ index: stop, slot: oldSlot }]);
      const saving_per_day = round((cost.total - actual) / period.days, 3);
      cost.move([{ index: stop, slot: newSlot }]);
      moved.push({
        sku_id: sku.name,
        from,
        to,
        on: dayText(on),
        saving_per_day,
        ...(query.source.velocity.owner !== undefined && { owner: sku.owner }),
      });
    }
    // This day's moves are undone on top of the later ones, so that the days' savings add up.
    for (const { stop, oldSlot } of changes.filter((change) => change.on > on))
      cost.move([{ index: stop, slot: oldSlot }]);
    const withoutLater = cost.total;
    for (const { stop, oldSlot } of ofDay) cost.move([{ index: stop, slot: oldSlot }]);
    together.push((cost.total - withoutLater) / period.days);
  }
  const saving = sum(together);
  const withoutMoves = (costPerDay ?? 0) + saving;
  return {
    moved: moved.sort((a, b) => b.saving_per_day - a.saving_per_day),
    saving_per_day: round(saving, 3),
    saving_share: withoutMoves > 0 ? round(saving / withoutMoves, 4) : null,
  };
}
