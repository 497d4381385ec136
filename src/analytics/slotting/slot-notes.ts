import { plural } from '../../base/support/units.ts';
import type { Move } from './moves.ts';

/** What the floor should know of a swap's two slots, in words. */
export function slotNotes({
  from,
  to,
  set,
  to_state: state,
  from_shared_with: atFrom,
  to_shared_with: atTo,
}: Move): string[] {
  return [
    set !== null && `pays only with the rest of set ${set}`,
    state === 'empty' && `${to} is empty`,
    state === 'no_picks' && `${to} had no picks: look first`,
    atFrom > 0 && `${from} holds ${plural(atFrom, 'other SKU')}`,
    atTo > 0 && `${to} holds ${plural(atTo, 'other SKU')}`,
  ].filter((note) => note !== false);
}
