import type { Incremental, Position } from '../../base/config/settings.ts';
import type { Values } from '../../base/config/template.ts';
import { serverTime, type Validators } from '../../base/http/headers.ts';
import type { HttpResponse } from '../../base/http/transport.ts';
import type { Json } from '../../base/support/json.ts';
import { DAY, SECOND } from '../../base/support/units.ts';
import type { RowId } from '../records/batch.ts';
import { earlier, minus, roundDown, safeStart, writePosition } from '../records/position.ts';
import type { QueryOptions } from '../wms/paging/paged-query.ts';
import type { SyncPoint } from '../wms/paging/sync-point.ts';
import type { List } from './list.ts';

/** Which rows to read. */
export interface Bounds {
  since?: Position | undefined;
  upTo?: Position | undefined;
  /** The range is one window of a longer one, so the next starts at `upTo` even if it has no rows. */
  isWindow?: boolean;
  parent?: Json | undefined;
  /** In place of `since`: the sync token that the poll before ended with. */
  token?: SyncPoint | undefined;
  /** Makes the first request conditional. */
  validators?: Validators | undefined;
  /** The hash of a key to look out for. */
  watchedKey?: number | undefined;
}

/** How far a scan has read. */
export interface Reach {
  position: Position;
  /** The last sequence number before one that is missing, and may yet show up. */
  gapAfter?: Position | undefined;
  /** The hash of the newest row's key. */
  key?: number | undefined;
}

/** A missing sequence number may yet commit. Gaps are tracked among this many of the newest numbers, plus two for each answer. */
const GAP_ROWS = 20;
/** A clock this far ahead is wrong, not merely in another zone. */
const FAR_FUTURE_MS = DAY;

/** The range that one scan reads: it fills `{{since}}` and `{{until}}` in, and knows how far the watermark may move. */
export class Range {
  readonly bounds: Bounds;
  readonly incremental: Incremental | undefined;
  answers = 0;
  hasRows = false;
  /** From the first walk that ended. A later walk's would pass over what changed between the two. */
  nextToken: SyncPoint | undefined;
  /** The first answer, less its body. */
  firstResponse: HttpResponse | undefined;
  /** Our own time when the first request went out. */
  begunAt: number | undefined;
  /** The WMS's time then, or `{{until}}` if that is earlier. A row that changes during the scan is stamped no earlier. */
  ceiling: number | undefined;
  /** Rows that are older than the first query asked for. */
  rowsBeforeSince = 0;
  holdsWatchedKey = false;
  oldest: Position | undefined;
  readonly #list: Pick<List, 'endpoint' | 'source' | 'clock'>;
  readonly #floor: Position | undefined;
  /** The latest that the WMS's clock can have read at its first answer, and at its newest. */
  #firstAnswerBy = Infinity;
  #lastAnswerBy = -Infinity;
  #newest: Reach | undefined;
  #newestNumbers: Position[] = [];

  constructor(list: Pick<List, 'endpoint' | 'source' | 'clock'>, bounds: Bounds) {
    this.#list = list;
    this.bounds = bounds;
    this.incremental = list.endpoint.incremental;
    this.#floor = bounds.since === undefined ? undefined : this.asSent(bounds.since);
  }

  /** The newest change seen, but no later than the ceiling. */
  get reached(): Reach | undefined {
    const { isWindow, upTo } = this.bounds;
    if (isWindow && upTo !== undefined) return { position: earlier(upTo, this.ceiling) };
    const numbers = this.#newestNumbers;
    const gapAfter = numbers.findLast((number, at) => at > 0 && minus(numbers[at - 1] ?? 0, 1) > number);
    return this.#newest && { position: earlier(this.#newest.position, this.ceiling), gapAfter, key: this.#newest.key };
  }

  /** An arrival is stamped after the scan began. A row that is stamped in the future is none. */
  mayBeArrival({ position = -Infinity }: RowId): boolean {
    return position >= (this.ceiling ?? Infinity) && position <= this.#lastAnswerBy + SECOND;
  }

  isArrival(row: RowId): boolean {
    return this.mayBeArrival(row) && (row.position ?? 0) > this.#firstAnswerBy;
  }

  /** The position at which a query with this `{{since}}` really starts. */
  asSent(since: Position): Position {
    const { zone } = this.#list.source;
    const format = this.incremental?.format ?? 'iso';
    return roundDown(safeStart(since, format, zone), format, zone);
  }

  queryAt(since: Position | undefined): Omit<QueryOptions, 'maxSize'> {
    const { token, validators } = this.bounds;
    return {
      values: () => this.values(since),
      token,
      validators: this.firstResponse ? undefined : validators,
      expectsRows: this.hasRows,
    };
  }

  values(since: Position | undefined): Values {
    const { endpoint, source, clock } = this.#list;
    const format = this.incremental?.format;
    // A request may wait long for its turn, so the time is taken again for each try of the first.
    if (!this.firstResponse) this.begunAt = clock.now();
    const { token, parent } = this.bounds;
    const tokenValue = token ? ('since' in token ? token.since : undefined) : endpoint.syncToken?.first;
    const timeFormat = format === 'number' ? 'iso' : (format ?? 'iso');
    return {
      since:
        since === undefined || !format
          ? tokenValue
          : writePosition(safeStart(since, format, source.zone), format, source.zone),
      until: endpoint.placeholders.has('until') ? writePosition(this.#until, timeFormat, source.zone) : undefined,
      parent,
    };
  }

  noteAnswer(response: HttpResponse): void {
    const theirTime = serverTime(response);
    // The Date header is rounded down to the second.
    this.#lastAnswerBy = theirTime === undefined ? response.receivedAt : theirTime + SECOND;
    if (this.answers++ > 0) return;
    const bounded = this.#list.endpoint.placeholders.has('until');
    this.firstResponse = { ...response, body: Buffer.alloc(0) };
    this.#firstAnswerBy = this.#lastAnswerBy;
    // An answer that another endpoint fetched may be older than this scan.
    if (!bounded) this.begunAt = Math.floor(response.receivedAt - response.latency);
    const askedAt = (theirTime ?? response.receivedAt) - response.latency;
    if (this.incremental?.format !== 'number')
      this.ceiling = Math.floor(Math.min(askedAt, bounded ? Number(this.#until) : Infinity));
  }

  noteRows(rows: readonly RowId[]): void {
    this.hasRows ||= rows.length > 0;
    const plausible = (this.ceiling ?? Infinity) + FAR_FUTURE_MS;
    const tooOld = Number(this.#floor ?? -Infinity) - (this.ceiling === undefined ? 0 : SECOND);
    for (const { position, key } of rows) {
      this.holdsWatchedKey ||= key === this.bounds.watchedKey;
      if (position === undefined || position > plausible) continue;
      if (position > (this.#newest?.position ?? -Infinity)) this.#newest = { position, key };
      this.oldest = earlier(position, this.oldest);
      if (position < tooOld) this.rowsBeforeSince++;
    }
    if (this.incremental?.format !== 'number' || rows.length === 0) return;
    const numbers = new Set([...this.#newestNumbers, ...rows.flatMap(({ position }) => position ?? [])]);
    if (this.#floor) numbers.add(this.#floor);
    this.#newestNumbers = [...numbers].sort((a, b) => (a < b ? 1 : -1)).slice(0, GAP_ROWS + 2 * this.answers);
  }

  get #until(): Position {
    const { upTo } = this.bounds;
    return upTo !== undefined && this.incremental?.format !== 'number'
      ? upTo
      : (this.begunAt ?? 0) - (this.incremental?.lag ?? 0);
  }
}
