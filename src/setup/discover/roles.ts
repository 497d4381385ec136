// What a documented parameter is for, by its name and its description.
import { looseName } from '../../base/support/text.ts';

export interface Described {
  name: string;
  description?: string | null | undefined;
}

/** `updatedAt_gte` reads as "updated at gte". */
function wordsOf({ name, description }: Described): string {
  const words = name.replace(/([a-z])([A-Z])/g, '$1 $2').replace(/[^a-z\d]+/gi, ' ');
  return `${words} ${description ?? ''}`.toLowerCase();
}

const SIZE =
  /\b(limit|size|take|top|first|max|maximum|per page|(number|count) of (results|rows|items|records|entries))\b/;
const POSITION = /\b(offset|skip|start|page|index)\b/;
const CURSOR = /\b(cursor|token|after|next|continuation|marker)\b/;
const ORDER = /\b(sort|sorting|ordering|order by)\b|^order\s*$/;
const LOWER_BOUND = /\b(since|after|from|gte?|ge|min|start|newer|later|greater|earliest)\b/;
const UPPER_BOUND = /\b(until|before|lte?|le|older|earlier|less)\b/;
export const CHANGE = /updat|modif|chang|edit|touch|writ|tms/;

export const isSize = (parameter: Described): boolean => SIZE.test(wordsOf(parameter));
export const isPosition = (parameter: Described): boolean => POSITION.test(wordsOf(parameter));
export const isCursor = (parameter: Described): boolean => CURSOR.test(wordsOf(parameter));
export const isOrder = (parameter: Described): boolean => ORDER.test(wordsOf(parameter));

/** Those that fit by their name alone come first. */
export function withRole<T extends Described>(parameters: T[], fits: (parameter: Described) => boolean): T[] {
  return [...new Set([...parameters.filter(({ name }) => fits({ name })), ...parameters.filter(fits)])];
}

/**
 * Whether it may mean "changed since".
 * A filter on another time, such as the creation, would pass the trial and then miss edits.
 */
export function isSince(parameter: Described, field: string): boolean {
  const words = wordsOf(parameter);
  const isAboutChange = CHANGE.test(words) || looseName(words).includes(looseName(field)) || /^since\b/.test(words);
  return isAboutChange && LOWER_BOUND.test(words) && !UPPER_BOUND.test(wordsOf({ name: parameter.name }));
}

/** Of the names that an order can take, the two for this field. */
export function directionsAmong(values: string[], field: string): [ascending: string, descending: string] | undefined {
  const own = values.filter((value) => looseName(value).replace(/(a|de)sc(ending)?$/, '') === looseName(field));
  const descending = own.find((value) => /^-|desc(ending)?$/i.test(value));
  const ascending = own.find((value) => value !== descending);
  return ascending && descending ? [ascending, descending] : undefined;
}
