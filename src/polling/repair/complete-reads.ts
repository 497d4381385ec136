import type { Position } from '../../base/config/settings.ts';
import { startOf } from '../poller/config-changes.ts';
import type { EndpointReader, OpenList } from '../poller/endpoint-reader.ts';
import { earlier, later, minus, readPositionText, roundDown } from '../records/position.ts';
import type { ScannedPage } from '../scan/list.ts';
import type { Bounds } from '../scan/range.ts';
import { Scan } from '../scan/scan.ts';
import { windowsOf } from '../scan/windows.ts';

/** The pages of a range, each window of it proven complete. */
export async function* completePages(
  reader: EndpointReader,
  list: OpenList,
  range: Bounds,
): AsyncGenerator<ScannedPage> {
  let { sorted } = reader;
  for (const window of windowsOf(list, range)) {
    const scan = new Scan(list, { ...window, sorted });
    yield* scan.readComplete();
    sorted = scan.sorted;
  }
}

/**
 * Where polling began, or where the config now starts, or the oldest record that the stream holds.
 * Once the stream has been trimmed, a row that the dedup table has forgotten too would be published twice.
 */
export function defaultStart(
  reader: EndpointReader,
  oldestHeld: Position | undefined,
  streamIsComplete: boolean,
): Position | undefined {
  const { checkpoint, source, destination } = reader;
  const { endpoint, clock } = destination;
  const configured = startOf(endpoint, clock.now());
  if (!endpoint.incremental || configured === undefined) return undefined;
  const { format } = endpoint.incremental;
  const first = earlier(configured, readPositionText(checkpoint.current.start));
  const holdsOlder = oldestHeld !== undefined && oldestHeld < roundDown(first, format, source.zone);
  const start = holdsOlder ? minus(oldestHeld, 1) : first;
  return format === 'number' || streamIsComplete ? start : later(start, clock.now() - source.dedupRetention);
}
