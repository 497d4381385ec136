// `1.250` and `03/04/2026` each have two meanings. Other values of the typed fields show which one is meant.

import { ownProperty } from '../support/json.ts';
import { type DayOrder, orderShownBy, type TimeFormat } from '../time/read.ts';
import { type DecimalMark, markShownBy } from './number.ts';

/** By field: the decimal mark or the order of day and month that its values have shown. `mixed`: they showed both. */
export type Conventions = Record<string, DecimalMark | DayOrder | 'mixed'>;

/** What is known of how some rows are written. */
export interface Spelling {
  /** Every value is text, as in CSV and XML, so the schema's types say what it means. */
  allText: boolean;
  /** The file is of a kind that countries with a decimal comma write, so `1.250` may be 1250. */
  pointInDoubt?: boolean | undefined;
  conventions?: Conventions | undefined;
  /** What the user has said, for every field. */
  decimal?: DecimalMark | undefined;
  timeFormat?: TimeFormat | undefined;
}

/** A field's own convention, or else the one on which all other fields agree. */
function conventionOf<T extends DecimalMark | DayOrder>(
  { conventions = {} }: Spelling,
  field: string,
  choices: T[],
): T | undefined {
  const own = Object.hasOwn(conventions, field) ? conventions[field] : undefined;
  const all = own ? [own] : Object.values(conventions);
  const shown = choices.filter((choice) => all.includes(choice));
  return shown.length === 1 && !all.includes('mixed') ? shown[0] : undefined;
}

export function decimalMarkOf(spelling: Spelling, field: string): DecimalMark | undefined {
  return spelling.decimal ?? conventionOf(spelling, field, ['.', ',']);
}

export function dayOrderOf(spelling: Spelling, field: string): DayOrder | undefined {
  return conventionOf(spelling, field, ['day_first', 'month_first']);
}

/** Gathers conventions from the values of a file, or of all of an endpoint's answers. */
export class LocaleDetector {
  /** Replaced, never changed, so that a page keeps those by which it was read. */
  conventions: Conventions | undefined;
  /** By field, its first value that has two meanings. */
  readonly doubtful = new Map<string, { type: 'number' | 'time'; text: string }>();

  constructor(known?: Conventions) {
    this.conventions = known;
  }

  look(field: string, type: 'number' | 'time', text: string): void {
    const shown = type === 'number' ? markShownBy(text) : orderShownBy(text);
    if (shown === undefined) return;
    if (shown === 'either') {
      if (!this.doubtful.has(field)) this.doubtful.set(field, { type, text });
      return;
    }
    const before = ownProperty(this.conventions ?? {}, field);
    if (before !== shown && before !== 'mixed')
      this.conventions = { ...this.conventions, [field]: before ? 'mixed' : shown };
  }
}

/** A spelling as a dead letter keeps it, so that a replay reads its payload the same way. */
export function spellingText({ allText, pointInDoubt, conventions }: Spelling): string {
  return (allText ? 'text' : '') + (pointInDoubt || conventions ? JSON.stringify({ pointInDoubt, conventions }) : '');
}

/** Format 1 wrote `text`, followed by the decimal mark where it knew one. */
export function spellingFrom(text: string): Spelling {
  const allText = text.startsWith('text');
  const rest = text.replace(/^text/, '');
  if (rest.startsWith('{')) return { ...(JSON.parse(rest) as Partial<Spelling>), allText };
  return { allText, decimal: (['.', ','] as const).find((mark) => rest === mark) };
}
