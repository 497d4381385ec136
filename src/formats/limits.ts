import { Failure } from '../support/errors.ts';
import { MEBIBYTE } from '../support/units.ts';

export const DEEPEST_NESTING = 64;
export const LARGEST_FILE_VALUE = 32 * MEBIBYTE;
export const LARGEST_CSV_ROW = MEBIBYTE;

/** Text that is not what it should be. The message never quotes it, since it may hold personal data. */
export class FormatError extends Failure {}
