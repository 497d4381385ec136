import type { LayoutSettings, TourRoute } from '../../base/config/layout.ts';
import { UsageError } from '../../base/support/errors.ts';
import { round, seededRandom, sum } from '../../base/support/numbers.ts';
import type { VelocityQuery } from '../velocity/query.ts';
import type { DayPicks, WindowSums } from '../velocity/sums.ts';
import type { Slots } from './slots.ts';

/** The most lines that one search walks. A window with more is sampled. */
const MAX_LINES = 150_000;
/** Below this share of the picks, the tours may be unlike the rest. */
const LEAST_COVERAGE = 0.8;

/** `per-pick`: one walk there and back for each pick. */
export type RouteName = TourRoute | 'per-pick';

export interface Tour {
  readonly day: number;
  /** How many tours it stands for. */
  readonly weight: number;
  readonly picks: number;
  /** The indexes of its lines' parts. */
  readonly parts: number[];
}

export interface RouteOptions extends LayoutSettings {
  linesPerTour?: number | undefined;
}

/** The totals keep no order within a day, so its picks are dealt out at random. */
function cutIntoTours(days: DayPicks[], length: number): Tour[] {
  const share = Math.min(1, MAX_LINES / sum(days.map(({ picks }) => sum(picks))));
  return days.flatMap(({ day, parts, picks }) => {
    const random = seededRandom(day);
    const lines = parts.flatMap((part, at) =>
      Array<number>(Math.max(0, Math.floor((picks[at] ?? 0) * share + random()))).fill(part),
    );
    for (let at = lines.length - 1; at > 0; at--) {
      const other = Math.floor(random() * (at + 1));
      [lines[at], lines[other]] = [lines[other] ?? 0, lines[at] ?? 0];
    }
    return Array.from({ length: Math.ceil(lines.length / length) }, (_, at) => {
      const own = lines.slice(at * length, (at + 1) * length);
      return { day, weight: 1 / share, picks: own.length, parts: own };
    });
  });
}

async function recordedTours(query: VelocityQuery, sums: WindowSums): Promise<Tour[]> {
  const field = query.source.velocity.tour;
  if (field === undefined) return [];
  const sampled = await query.tours(MAX_LINES);
  const coverage = sum(sampled.map(({ weight, picks }) => weight * picks)) / sum([...sums.daily.values()]);
  if (coverage < LEAST_COVERAGE) {
    const causes = `The others lack "${field}", or were counted before velocity.tour was set; see "pickpace velocity --recount".`;
    query.warnings.add(`About ${round(100 * coverage, 0)}% of the picks are in tours that are kept. ${causes}`);
  }
  return sampled.map(({ slots, ...tour }) => ({
    ...tour,
    parts: slots.flatMap((slot) => sums.partOfSlot[slot]?.index ?? []),
  }));
}

/** The route that can be walked, and its tours. It warns of what it has to assume. */
export async function chooseRoute(
  query: VelocityQuery,
  sums: WindowSums,
  slots: Slots,
  options: RouteOptions,
): Promise<{ route: RouteName; tours: Tour[] }> {
  const { route, linesPerTour } = options;
  const usualRoute = query.source.velocity.layout.route ?? 's-shape';
  const hasPoints = slots.all.some(({ point }) => point);
  if (!hasPoints && (route || linesPerTour))
    throw new UsageError('Tours can be walked only with the columns x and y in the slots file.');
  const recorded = hasPoints ? await recordedTours(query, sums) : [];
  if (recorded.length > 0) {
    if (linesPerTour)
      query.warnings.add('The picks have tours of their own, so the lines a tour that were given are not used.');
    return { route: route ?? usualRoute, tours: recorded };
  }
  if (linesPerTour) {
    query.warnings.add(
      `This assumes tours of ${linesPerTour} lines, drawn at random from each day's picks. Set velocity.tour to walk the real ones.`,
    );
    return { route: route ?? usualRoute, tours: cutIntoTours(sums.days, linesPerTour) };
  }
  const fix = hasPoints
    ? 'Set velocity.tour, or give the lines a tour (--lines-per-tour).'
    : 'To walk tours, add x and y to the slots file, and set velocity.tour.';
  if (route) throw new UsageError(`A route needs tours, and this window has none. ${fix}`);
  query.warnings.add(
    `This assumes one walk there and back for each pick. Pickers who collect many lines in a tour save far less. ${fix}`,
  );
  return { route: 'per-pick', tours: [] };
}
