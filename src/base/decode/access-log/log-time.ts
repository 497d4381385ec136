import type { Json } from '../../support/json.ts';
import { epochMs } from '../../time/moment.ts';
import { readTime } from '../../time/read.ts';
import type { Zone } from '../../time/zone.ts';

const COMMON_LOG_TIME = /^\[?(\d\d)\/(\w{3})\/(\d{4})[: ]([\d:]{8})(\.\d+)? ?([+-]\d{4})?\]?$/;
/** Seconds, milliseconds, microseconds and nanoseconds since 1970, by how many digits each has today. */
const EPOCH_UNITS: Record<number, number> = { 10: 1000, 13: 1, 16: 1e-3, 19: 1e-6 };

function read(text: string, zone: Zone): number {
  const [, digits] = /^(\d+)(\.\d+)?$/.exec(text) ?? [];
  if (digits) return Number(text) * (EPOCH_UNITS[digits.length] ?? Number.NaN);
  const [, day, month, year, clock, fraction = '', offset] = COMMON_LOG_TIME.exec(text) ?? [];
  const asUtc = Date.parse(`${day} ${month} ${year} ${clock} ${offset ?? '+0000'}`) + Number(`0${fraction}`) * 1000;
  if (day && (offset || Number.isNaN(asUtc))) return asUtc;
  // HAProxy writes local time, with no offset.
  const moment = readTime(day ? new Date(asUtc).toISOString().slice(0, -1) : text, zone);
  return typeof moment === 'object' ? epochMs(moment) : Number.NaN;
}

/** Gives NaN for what is no time. Neighbouring lines mostly share their time, so the last one is remembered. */
export function timeReader(zone: Zone): (value: Json | undefined) => number {
  let lastText = '';
  let lastTime = Number.NaN;
  return (value) => {
    const text = String(value);
    if (text !== lastText) {
      lastText = text;
      lastTime = read(text, zone);
    }
    return lastTime;
  };
}
