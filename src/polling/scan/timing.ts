import { serverTime } from '../../base/http/headers.ts';
import type { HttpResponse } from '../../base/http/transport.ts';
import { SECOND } from '../../base/support/units.ts';
import type { RowId } from '../records/batch.ts';

/** When a scan ran, by the WMS's clock. It tells the rows that the scan owes from those that arrived meanwhile. */
export class Timing {
  answers = 0;
  /** The first answer, less its body. */
  firstResponse: HttpResponse | undefined;
  /** Our own time when the first request went out. */
  begunAt: number | undefined;
  /**
   * The WMS's time then, or `{{until}}` if that is earlier. A row that changes during the scan is stamped no earlier.
   */
  ceiling: number | undefined;
  /** The latest that the WMS's clock can have read at its first answer, and at its newest. */
  #firstAnswerBy = Infinity;
  #lastAnswerBy = -Infinity;

  /** A request may wait long for its turn, so the time is taken again for each try of the first. */
  noteRequest(now: number): void {
    if (!this.firstResponse) this.begunAt = now;
  }

  noteAnswer(response: HttpResponse, until: number | undefined, isSequence: boolean): void {
    const theirTime = serverTime(response);
    // The Date header is rounded down to the second.
    this.#lastAnswerBy = theirTime === undefined ? response.receivedAt : theirTime + SECOND;
    if (this.answers++ > 0) return;
    this.firstResponse = { ...response, body: Buffer.alloc(0) };
    this.#firstAnswerBy = this.#lastAnswerBy;
    // An answer that another endpoint fetched may be older than this scan.
    if (until === undefined) this.begunAt = Math.floor(response.receivedAt - response.latency);
    const askedAt = (theirTime ?? response.receivedAt) - response.latency;
    if (!isSequence) this.ceiling = Math.floor(Math.min(askedAt, until ?? Infinity));
  }

  /** An arrival is stamped after the scan began. A row that is stamped in the future is none. */
  mayBeArrival({ position = -Infinity }: RowId): boolean {
    return position >= (this.ceiling ?? Infinity) && position <= this.#lastAnswerBy + SECOND;
  }

  isArrival(row: RowId): boolean {
    return this.mayBeArrival(row) && (row.position ?? 0) > this.#firstAnswerBy;
  }
}
