import type { Json } from '../../../base/support/json.ts';
import type { Page } from '../page.ts';
import { broken, LAST_PAGE, PAST_THE_END, type QueryState, type Step } from './kind.ts';

/** The step of a kind whose answers name the next page. `follow` makes the step from a token that leads on. */
export function stepByToken(
  page: Page,
  { endpoint: { paging }, pages, via, tokens }: QueryState,
  follow: (token: Json) => Step,
): Step {
  const { next, hasMore, blank, retried } = page;
  const empty = page.rows.length === 0;
  if (next === undefined && blank && via?.promised)
    return broken(`page ${pages} is blank, though the one before said that there was more`);
  if (next === undefined && hasMore)
    return broken(`the answer says that there is more, but has no next ${paging.type}`);
  if (next === undefined || hasMore === false) return empty ? PAST_THE_END : LAST_PAGE;

  // A scroll token stays the same while the server moves on, and its list ends with an empty page.
  const scrolls = next === via?.token;
  if (scrolls && empty && !hasMore) return PAST_THE_END;
  if (scrolls && retried)
    return broken(`page ${pages} was asked for twice with one scroll token, so a page may be lost`);
  const scrolledOn = scrolls && !empty;
  if (!scrolledOn && tokens.isRepeat(next))
    return broken(`the ${paging.type} of page ${pages} repeats an earlier one, so paging would loop`);
  return follow(next);
}
