import { MEBIBYTE } from '../../base/support/units.ts';

export const MAX_UPLOAD_BYTES = 16 * MEBIBYTE;
export const UPLOAD_TOO_LARGE =
  'An upload may hold up to 16 MiB. For larger files, set velocity.slots and velocity.items, or use "pickpace moves".';
