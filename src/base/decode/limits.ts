import { OperationalError } from '../support/errors.ts';
import { MEBIBYTE } from '../support/units.ts';

export const MAX_NESTING = 64;
export const MAX_FILE_VALUE_BYTES = 32 * MEBIBYTE;
export const MAX_ROW_BYTES = MEBIBYTE;
/** As many as a spreadsheet has. */
export const MAX_COLUMNS = 16_384;
/** Unpacked. A sheet is read as a stream; a workbook's other parts, such as its texts, are held in memory. */
export const MAX_SHEET_BYTES = 1024 * MEBIBYTE;
export const MAX_WORKBOOK_PART_BYTES = 128 * MEBIBYTE;

/** Text that is not what it should be. The message never quotes it, since it may hold personal data. */
export class FormatError extends OperationalError {}
