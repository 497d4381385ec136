import { HOUR, MINUTE } from '../../base/support/units.ts';

const ZONE_STEP = 15 * MINUTE;
/** No two zones lie further apart. */
const WIDEST_GAP = 104 * ZONE_STEP;
/** Less may be a clock that is off. */
const LEAST_GAP = 20 * MINUTE;

/** Whether a time is text that ends in a time of day, with no Z and no offset. */
export function lacksOffset(value: unknown): boolean {
  return typeof value === 'string' && /(?<![\d:+-])\d\d?:\d\d(:\d\d([.,]\d+)?)?\s*([ap]m)?$/i.test(value.trim());
}

/**
 * Nothing changes in the future, so a time that lies there and has no offset was read in the wrong zone.
 * The gap is a lower bound, since the newest row may be old.
 */
export function wrongZoneText(ahead: number): string | undefined {
  if (ahead < LEAST_GAP || ahead > WIDEST_GAP) return undefined;
  const hours = (Math.ceil((ahead - MINUTE) / ZONE_STEP) * ZONE_STEP) / HOUR;
  return `The times have no offset, and the newest lies in the future. So the zone is wrong: the WMS's is at least ${hours} h further east. Set api_timezone, or timezone.`;
}
