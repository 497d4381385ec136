import type { Incremental, Position } from '../../base/config/settings.ts';
import { MINUTE } from '../../base/support/units.ts';
import { earlier, later, minus, positionText, readPositionText } from '../records/position.ts';
import type { Reach } from './extent.ts';
import type { Resume } from './list.ts';

/**
 * How far an incremental endpoint has been read. Positions are text, as they are stored.
 *
 * A row may show up as long as `lookback` after its own time. Rereading that span on every poll would read each row
 * a hundred times, so most polls start at the watermark, and about once in each `lookback` a sweep starts at `settled`.
 */
export interface Marks {
  /** The first poll's `{{since}}`, fixed so that a relative start does not slide while polls fail. */
  start?: string | undefined;
  watermark?: string | undefined;
  /** Rows before this were read after their lookback had passed. */
  settled?: string | undefined;
  resume?: Resume | undefined;
}

/** A lookback that counts sequence numbers says nothing of time. */
const SEQUENCE_SWEEP_MS = MINUTE;

/** A sweep is due if waiting one more `interval` for the next poll would pass its period. */
export function isSweepDue({ format, lookback }: Incremental, sinceLastSweep: number, interval: number): boolean {
  const period = format === 'number' ? SEQUENCE_SWEEP_MS : lookback;
  return sinceLastSweep < 0 || sinceLastSweep + interval >= period;
}

export function sinceOf(marks: Marks, { lookback }: Incremental, sweep: boolean): Position | undefined {
  const watermark = readPositionText(marks.watermark);
  if (watermark === undefined) return readPositionText(marks.start);
  return sweep ? earlier(minus(watermark, lookback), readPositionText(marks.settled)) : watermark;
}

/** The marks after a complete scan that came up to `reached`. */
export function advance(marks: Marks, incremental: Incremental, reached: Reach | undefined, sweep: boolean): Marks {
  const { format, lookback } = incremental;
  const unsettled = sinceOf(marks, incremental, true);
  if (reached === undefined || unsettled === undefined) return { resume: undefined };
  const watermark = later(reached.position, readPositionText(marks.watermark ?? marks.start));
  const settled = sweep ? later(earlier(minus(reached.position, lookback), reached.gapAfter), unsettled) : unsettled;
  return { watermark: positionText(watermark, format), settled: positionText(settled, format), resume: undefined };
}

/** Whether a later poll would no longer read some of what this one did. */
export function wouldAdvance(
  marks: Marks,
  incremental: Incremental,
  reached: Reach | undefined,
  sweep: boolean,
): boolean {
  const after = { ...marks, ...advance(marks, incremental, reached, sweep) };
  return after.watermark !== marks.watermark || sinceOf(after, incremental, true) !== sinceOf(marks, incremental, true);
}
