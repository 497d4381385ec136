import { roundDown, safeStart } from '../records/position.ts';
import type { List } from './list.ts';
import type { Bounds } from './range.ts';

/** Cuts a range into windows of at most this span, oldest first. With no span, the range stays in one piece. */
export function* windowsOf(
  { endpoint, source, clock }: List,
  range: Bounds,
  window = endpoint.incremental?.window,
): Generator<Bounds> {
  if (!endpoint.incremental || window === undefined || range.since === undefined) return yield range;
  const { format, lag } = endpoint.incremental;
  const asSent = (time: number): number => Number(roundDown(time, format, source.zone));
  const end = Number(range.upTo ?? asSent(clock.now() - lag));
  let since = Math.min(Number(range.since), end - 1);
  for (let covered = -Infinity; covered < end; ) {
    const start = asSent(Number(safeStart(since, format, source.zone)));
    let span = window;
    // A window shorter than the format can write, or one inside the hour that the clocks repeat, has to grow.
    while (asSent(start + span) <= Math.max(covered, start)) span += window;
    covered = Math.min(asSent(start + span), end);
    yield { ...range, since, upTo: covered, isWindow: true };
    // Windows overlap by the format's smallest step, in case the server leaves out both ends of a range.
    since = covered - asSent(covered - 1) <= window / 2 ? covered - 1 : covered;
  }
}
