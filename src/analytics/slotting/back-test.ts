import { firstDayOf, type Window } from '../velocity/window.ts';
import type { Floor } from './floor.ts';
import { Lists, METHODS, type Method } from './lists.ts';
import { Period } from './period.ts';
import type { Swap } from './search.ts';
import { payingSets, swapsIn } from './sets.ts';
import type { Study } from './study.ts';
import { Walks } from './walks.ts';

/** The shares of the walk that swaps chosen on the first half of the days save there, and on the second. */
export interface BackTest {
  /** The one that did best on the second half. */
  method: Method;
  promised: number;
  kept: number;
  /** What a plain re-sort of as many SKUs saves on the second half. */
  resortKept: number;
}

/** Undefined where a half has no picks. */
export function backTest(
  floor: Floor,
  study: Study,
  window: Window,
  limit: number,
  leastPerDay: number,
): BackTest | undefined {
  const first = study.tours[0]?.day ?? firstDayOf(window);
  const last = study.tours.at(-1)?.day ?? window.last;
  const middle = last - Math.floor((last - first + 1) / 2);
  const earlier = new Period(floor, study.sums.days, study.tours, first, middle);
  const later = new Period(floor, study.sums.days, study.tours, middle + 1, last);
  const hasWalks = (period: Period): boolean =>
    period.total > 0 && (study.route === 'per-pick' || period.tours.length > 0);
  if (!hasWalks(earlier) || !hasWalks(later)) return undefined;
  const [before, after] = [new Walks(floor, earlier, study), new Walks(floor, later, study)];
  if (before.total <= 0 || after.total <= 0) return undefined;
  const lists = new Lists(floor, earlier, study, limit);
  const leastSaving = leastPerDay * earlier.days;
  const results = new Map<Swap[], Omit<BackTest, 'resortKept'>>();
  for (const method of METHODS) {
    const list = lists.of(method);
    if (results.has(list)) continue;
    const isUnsifted = method === 'resort' && leastSaving === 0;
    const swaps = isUnsifted ? list : swapsIn(payingSets(list, before, leastSaving, limit));
    if (!isUnsifted) before.undo(swaps);
    results.set(list, {
      method,
      promised: before.effectOf(swaps).saving / before.total,
      kept: after.effectOf(swaps).saving / after.total,
    });
  }
  const all = [...results.values()];
  return {
    ...all.reduce((best, result) => (result.kept > best.kept ? result : best)),
    resortKept: all.at(-1)?.kept ?? 0,
  };
}
