import type { Position } from '../../config/settings.ts';
import type { Ending, PageBreak } from '../facts.ts';

/** A query whose paging has stopped. "The last page" is the last that had rows. */
export interface StoppedQuery {
  /** An answer said that it was the last. If not, an empty page followed. */
  readonly byAnswer: boolean;
  readonly pages: number;
  readonly received: number;
  readonly total: number | undefined;
  readonly seeks: boolean;
  /** The last page was full, or may have been at a cap. */
  readonly mayGoOn: boolean;
  /** Where the last page offered a next one that the config does not read. */
  readonly unreadOffer: string | undefined;
  /** It has just as many rows as `{{size}}`, which may limit the whole query. `final`: no other size can be tried. */
  readonly atSizeLimit: { readonly final: boolean } | undefined;
  /** The `{{since}}` of a query that would go on from the last row, where the order allows one and it is worth a request. */
  readonly restartAt: Position | undefined;
  /** The page break after the last row, where that is not known to be the end of the list. */
  readonly openEnd: PageBreak | undefined;
}

export function endingOf(query: StoppedQuery): Ending {
  const { byAnswer, pages, received, total, mayGoOn, unreadOffer, atSizeLimit, restartAt } = query;
  if (byAnswer && unreadOffer && (mayGoOn || received !== total)) {
    const why = `the answer offers a next page (${unreadOffer}) that the config does not follow; check paging`;
    return { kind: 'fault', fault: { kind: 'unfollowed', why, final: true } };
  }
  const belowTotal = total !== undefined && received < total;
  const cut = byAnswer && received !== total && atSizeLimit;
  // A server may cap the rows of one query without saying so. One more query settles that.
  const mayBeCapped = cut || mayGoOn || belowTotal || pages > 1;
  if (mayBeCapped && restartAt !== undefined) return { kind: 'restart', since: restartAt, skipsPages: false };
  if (cut) {
    const why = 'the answer is as long as paging.size and cannot be continued; add paging, or raise the size';
    return { kind: 'fault', fault: { kind: 'cut', why, final: cut.final } };
  }
  // A cursor passes over no row that leaves the list, so its count may lag behind a total that is right.
  const countIsExact = query.seeks || pages <= 1;
  return { kind: 'last', openEnd: query.openEnd, short: belowTotal && countIsExact ? { rows: received, total } : undefined };
}
