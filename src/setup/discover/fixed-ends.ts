// A request that was copied from a browser often has a range of dates. With its end kept, no later row would be read.
import type { Json } from '../../base/support/json.ts';
import { DAY } from '../../base/support/units.ts';
import type { Asker, Reply } from './asker.ts';
import type { Draft, ParameterPath, Setting } from './draft.ts';
import { instantOf } from './fields.ts';
import { longestList } from './shape.ts';

const DATE = /\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:?\d\d)?)?/.source;
export const TIME_IN_TEXT = new RegExp(`${DATE}|^\\d{10}(?:\\d{3})?$`);
const END_NAME =
  /[uU]ntil|[bB]efore|(^|[_[$.])(to|end|max|lte?|less)(?![a-z])|[a-z](?<![eE]qual)(To|End|Max|Less|Lte?)(?![a-z])/;
/** Within a filter's or a query's text, as in `Changed le 2026-03-01` or `{ lte: "2026-03-01" }`. */
const END_IN_TEXT = new RegExp(
  `(?:(?:\\b|_)(?:until|before|to|lte?|le|lessThan\\w*)\\b|<=?|[a-z](?:To|Before|Until)\\b)\\W{1,6}(?:datetime\\w*')?(${DATE})`,
);
/** An end date further ahead than this means "no end". */
const FAR_AHEAD_MS = 10 * 365 * DAY;

export const isEnd = (place: ParameterPath): boolean => END_NAME.test(place.at(-1) ?? '');
const isNear = (time: string | undefined): boolean => (instantOf(time) ?? Infinity) < Date.now() + FAR_AHEAD_MS;

function endsIn({ parameters }: Draft): [ParameterPath, Json][] {
  return parameters.filter(([place, value]) => isEnd(place) && isNear(TIME_IN_TEXT.exec(String(value))?.[0]));
}

/** Takes the ends out where the WMS does without them. Returns the first page of the request as it then stands. */
export async function dropEnds(draft: Draft, asker: Asker, first: Reply): Promise<Reply> {
  const without = endsIn(draft).map(([place]): Setting => [place, undefined]);
  const open = without.length > 0 ? await asker.ask(without) : undefined;
  if (!open || !longestList(open.document)?.rows.length) return first;
  draft.set(...without);
  return open;
}

/** Lets the ends that the WMS requires follow the clock. Returns a problem for each one that stays fixed. */
export function freeEnds(draft: Draft): string[] {
  if (draft.endpoint.incremental)
    draft.set(
      ...endsIn(draft).map(([place, value]): Setting => [place, String(value).replace(TIME_IN_TEXT, '{{until}}')]),
    );
  const inText = draft.parameters.map(([, value]) => END_IN_TEXT.exec(String(value))?.[1]).filter(isNear);
  return [...endsIn(draft).map(([, value]) => value), ...inText].map(
    (time) =>
      `The request ends at ${time}, so no later row would be read. Take that out, or write {{until}} and add incremental.`,
  );
}
