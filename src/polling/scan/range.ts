import type { Incremental, Position } from '../../base/config/settings.ts';
import type { Values } from '../../base/config/template.ts';
import type { Validators } from '../../base/http/headers.ts';
import type { HttpResponse } from '../../base/http/transport.ts';
import type { Json } from '../../base/support/json.ts';
import { earlier, roundDown, safeStart, writePosition } from '../records/position.ts';
import type { SyncPoint } from '../wms/paging/sync-point.ts';
import { Extent, type Reach } from './extent.ts';
import type { List } from './list.ts';
import { Timing } from './timing.ts';

/** Which rows to read. */
export interface Bounds {
  since?: Position | undefined;
  upTo?: Position | undefined;
  /** The range is one window of a longer one, so the next starts at `upTo` even if it has no rows. */
  isWindow?: boolean;
  /** A later sweep reads the range again and proves its end, so a short first page may be taken for the last. */
  isSweptLater?: boolean;
  parent?: Json | undefined;
  /** In place of `since`: the sync token that the poll before ended with. */
  token?: SyncPoint | undefined;
  /** Makes the first request conditional. */
  validators?: Validators | undefined;
  /** The hash of a key to look out for. */
  watchedKey?: number | undefined;
}

/** The range that one scan reads. It fills `{{since}}` and `{{until}}` in. */
export class ScanRange {
  readonly bounds: Bounds;
  readonly incremental: Incremental | undefined;
  readonly timing = new Timing();
  readonly extent: Extent;
  /** From the first walk that ended. A later walk's would pass over what changed between the two. */
  nextToken: SyncPoint | undefined;
  /** Whether a short page was taken for the last, under `isSweptLater`. */
  endIsAssumed = false;
  readonly #list: Pick<List, 'endpoint' | 'source' | 'clock'>;

  constructor(list: Pick<List, 'endpoint' | 'source' | 'clock'>, bounds: Bounds) {
    this.#list = list;
    this.bounds = bounds;
    this.incremental = list.endpoint.incremental;
    const floor = bounds.since === undefined ? undefined : this.asSent(bounds.since);
    this.extent = new Extent(this.timing, floor, this.incremental?.format === 'number', bounds.watchedKey);
  }

  /** How far the watermark may move: to the newest change seen, but no later than the ceiling. */
  get reached(): Reach | undefined {
    const { isWindow, upTo } = this.bounds;
    return isWindow && upTo !== undefined ? { position: earlier(upTo, this.timing.ceiling) } : this.extent.reached;
  }

  /** The position at which a query with this `{{since}}` really starts. */
  asSent(since: Position): Position {
    const { zone } = this.#list.source;
    const format = this.incremental?.format ?? 'iso';
    return roundDown(safeStart(since, format, zone), format, zone);
  }

  values(since: Position | undefined): Values {
    const { endpoint, source, clock } = this.#list;
    const format = this.incremental?.format;
    this.timing.noteRequest(clock.now());
    const { token, parent } = this.bounds;
    const tokenValue = token ? ('since' in token ? token.since : undefined) : endpoint.syncToken?.first;
    const timeFormat = format === 'number' ? 'iso' : (format ?? 'iso');
    const until = this.#until;
    return {
      since:
        since === undefined || !format
          ? tokenValue
          : writePosition(safeStart(since, format, source.zone), format, source.zone),
      until: until === undefined ? undefined : writePosition(until, timeFormat, source.zone),
      parent,
    };
  }

  noteAnswer(response: HttpResponse): void {
    this.timing.noteAnswer(response, this.#until, this.incremental?.format === 'number');
  }

  get #until(): number | undefined {
    if (!this.#list.endpoint.placeholders.has('until')) return undefined;
    const { upTo } = this.bounds;
    const endsAtTime = upTo !== undefined && this.incremental?.format !== 'number';
    return endsAtTime ? Number(upTo) : (this.timing.begunAt ?? 0) - (this.incremental?.lag ?? 0);
  }
}
