import type { Json } from '../support/json.ts';
import { rfc3339 } from '../time/moment.ts';
import { isBlankTime, readSerialDate, readTime, type TimeFormat } from '../time/read.ts';
import type { Zone } from '../time/zone.ts';
import { type DecimalMark, plainNumber } from './number.ts';
import { dayOrderOf, decimalMarkOf, type Spelling } from './spelling.ts';

/** Why a value cannot be converted without changing it. */
export class ConversionError {
  readonly message: string;

  constructor(message: string) {
    this.message = message;
  }
}

export const AMBIGUOUS_DATE = new ConversionError(
  'could be day-first or month-first; give its format, such as dd/MM/yyyy or MM/dd/yyyy',
);
export const AMBIGUOUS_NUMBER = new ConversionError(
  'could hold a decimal mark or a thousands separator; give its decimal, "." or ","',
);
const NOT_A_NUMBER = new ConversionError('is not a number');
const NOT_WHOLE = new ConversionError('is not a whole number');
const TOO_LARGE = new ConversionError('has lost digits, as in a spreadsheet that shows 1.2E+17');
const NOT_A_TIME = new ConversionError('is not a time that Pickpace can read; give its format');
const NOT_TEXT = new ConversionError('is a list or an object, not text');
const NOT_BOOLEAN = new ConversionError('is not true or false');

interface Typed {
  name: string;
  type?: 'string' | 'number' | 'integer' | 'boolean' | 'time' | undefined;
  format?: TimeFormat | undefined;
  decimal?: DecimalMark | undefined;
}

function toNumber(value: Json, field: Typed, spelling: Spelling): Json | ConversionError {
  const whole = field.type === 'integer';
  if (typeof value === 'number') return whole && !Number.isInteger(value) ? NOT_WHOLE : value;
  if (typeof value !== 'string') return NOT_A_NUMBER;
  if (/^\d{1,15}$/.test(value)) return Number(value);
  const plain = plainNumber(value, field.decimal ?? decimalMarkOf(spelling, field.name), spelling.pointInDoubt);
  if (plain === undefined) return NOT_A_NUMBER;
  if (plain === 'ambiguous') return AMBIGUOUS_NUMBER;
  const number = Number(plain);
  const digits = /^\+?(-?\d+)(\.0*)?$/.exec(plain)?.[1];
  if (digits !== undefined) return Number.isSafeInteger(number) ? number : BigInt(digits).toString();
  if (!Number.isFinite(number)) return NOT_A_NUMBER;
  if (!whole) return number;
  if (!Number.isInteger(number) || !/e/i.test(plain)) return NOT_WHOLE;
  return Number.isSafeInteger(number) ? number : TOO_LARGE;
}

function toBoolean(value: Json): Json | ConversionError {
  const text = typeof value === 'object' ? '' : String(value).trim();
  if (/^(true|yes|y|t|1|x)$/i.test(text)) return true;
  return /^(false|no|n|f|0)$/i.test(text) ? false : NOT_BOOLEAN;
}

function toTime(value: Json, { name, format: own }: Typed, zone: Zone, spelling: Spelling): Json | ConversionError {
  const format = own ?? spelling.timeFormat;
  let moment = readTime(value, zone, format);
  if (moment === 'ambiguous') moment = readTime(value, zone, format, dayOrderOf(spelling, name));
  if (spelling.allText) moment ??= readSerialDate(value, zone);
  if (isBlankTime(value, moment)) return null;
  if (moment === 'ambiguous') return AMBIGUOUS_DATE;
  return moment ? rfc3339(moment) : NOT_A_TIME;
}

/** Null where the value stands for "none". */
export function convert(value: Json, field: Typed, zone: Zone, spelling: Spelling): Json | ConversionError {
  switch (field.type) {
    case undefined:
      return value;
    case 'string':
      return typeof value === 'object' ? NOT_TEXT : String(value);
    case 'boolean':
      return toBoolean(value);
    case 'time':
      return toTime(value, field, zone, spelling);
    default:
      return toNumber(value, field, spelling);
  }
}
