// A watermark holds only while the WMS's clock or sequence keeps rising. These find out when it has gone back.
import type { Incremental, Position } from '../../base/config/settings.ts';
import { serverTime } from '../../base/http/headers.ts';
import type { HttpResponse } from '../../base/http/transport.ts';
import { SECOND } from '../../base/support/units.ts';
import { later, minus, readPositionText } from '../records/position.ts';
import { Scan } from '../scan/scan.ts';
import type { Checkpoint } from './checkpoint.ts';
import type { OpenList } from './endpoint-reader.ts';
import { storePages } from './store-pages.ts';

/** The `Date` header has whole seconds. A step that is small beside the lookback is covered by its next sweep. */
const toleranceOf = ({ lookback }: Incremental): number => Math.max(2 * SECOND, lookback / 2);
/** Each look below the watermark goes this many times deeper than the last. */
const DEEPER = 16;

/** Where the WMS's clock has been set back: the moment when the watermark last moved, by that clock's new setting. */
export function timeBeforeSetback(
  before: Checkpoint,
  incremental: Incremental,
  response: HttpResponse | undefined,
): number | undefined {
  const watermark = readPositionText(before.watermark);
  if (!response || watermark === undefined || incremental.format === 'number') return undefined;
  const { receivedAt } = response;
  const then = Math.min(before.movedAt ?? receivedAt, receivedAt) + (serverTime(response) ?? receivedAt) - receivedAt;
  return watermark > then + toleranceOf(incremental) ? then - SECOND : undefined;
}

export interface SequenceSetback {
  /** The highest number that the WMS has now, up to the watermark. */
  newest: Position;
  /** Whether it lists rows there that were never published. If not, its newest rows were merely removed. */
  reused: boolean;
}

/** For a list that no longer holds the row at its watermark: reads ever further back, until it finds rows. */
export async function findSequenceSetback(list: OpenList, before: Checkpoint): Promise<SequenceSetback | undefined> {
  const watermark = readPositionText(before.watermark) ?? 0;
  const start = readPositionText(before.start) ?? 0;
  const { writer } = list;
  for (let depth = 1; ; depth *= DEEPER) {
    const since = later(minus(watermark, depth), start);
    const scan = new Scan(list, { since, sorted: false, watchedKey: before.newestKey });
    const { range } = scan;
    await storePages(scan.read(), writer);
    await writer.finish();
    if (range.extent.holdsWatchedKey) return undefined;
    if (range.reached)
      return { newest: range.reached.position, reused: (writer.oldestPublished ?? Infinity) <= watermark };
    if (since <= start) return undefined;
  }
}
