export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;
export const MEBIBYTE = 2 ** 20;

const DURATIONS: Record<string, number> = { ms: 1, s: SECOND, m: MINUTE, min: MINUTE, h: HOUR, d: DAY, w: 7 * DAY };
const SIZES: Record<string, number> = { b: 1, kb: 1e3, mb: 1e6, gb: 1e9, kib: 2 ** 10, mib: MEBIBYTE, gib: 2 ** 30 };

function parseQuantity(text: string, units: Record<string, number>): number | undefined {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?) ?([a-z]+)$/.exec(text.trim().toLowerCase()) ?? [];
  return Object.hasOwn(units, unit) ? Number(amount) * (units[unit] ?? 0) : undefined;
}

/** Milliseconds, from text such as `250ms` or `7d`. */
export function parseDuration(text: string): number | undefined {
  return text === '0' ? 0 : parseQuantity(text, DURATIONS);
}

export function parseSize(text: string): number | undefined {
  return parseQuantity(text, SIZES);
}

/** Milliseconds between requests, from text such as `10/s` or `100/5m`. */
export function parseRate(text: string): number | undefined {
  const [, count, period = ''] = /^(\d+(?:\.\d+)?) ?\/ ?(\w+)$/.exec(text.trim()) ?? [];
  const ms = parseDuration(period) ?? parseDuration(`1${period}`);
  return ms && Number(count) > 0 ? ms / Number(count) : undefined;
}

/** A share from 0 to 1, from text such as `15%`. */
export function parsePercent(text: string): number | undefined {
  const share = Number(/^(\d+(?:\.\d+)?) ?%$/.exec(text.trim())?.[1]) / 100;
  return share <= 1 ? share : undefined;
}

export function formatDuration(ms: number): string {
  if (ms < SECOND) return `${Math.round(ms)} ms`;
  if (ms < 2 * MINUTE) return `${Number((ms / SECOND).toFixed(ms < 10 * SECOND ? 1 : 0))} s`;
  if (ms < 2 * HOUR) return `${Math.round(ms / MINUTE)} min`;
  return ms < 2 * DAY ? `${Math.round(ms / HOUR)} h` : `${Math.round(ms / DAY)} days`;
}

export function formatSize(bytes: number): string {
  return bytes < MEBIBYTE ? `${bytes} bytes` : `${Number((bytes / MEBIBYTE).toFixed(1))} MiB`;
}

export function plural(count: number, noun: string): string {
  return `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`;
}

export const sentence = (text: string): string => (/[.?!]$/.test(text) ? text : `${text}.`);
