import type { Page } from '../page.ts';
import { LAST_PAGE, PAST_THE_END, type QueryState, type Step } from './kind.ts';

/**
 * The step of a kind that counts its way through the list.
 * Only the total, or `end: short_page`, spares it the empty page.
 */
export function stepByPlace({ rows }: Page, { endpoint, received, total, asked, full }: QueryState): Step {
  if (rows.length === 0) return PAST_THE_END;
  const atTotal = received === total;
  if (atTotal && !full) return LAST_PAGE;
  if (endpoint.paging.endsOnShortPage && rows.length < (asked ?? 0)) return LAST_PAGE;
  return { kind: 'more', offered: false, promised: received < (total ?? 0), pastTotal: atTotal };
}
