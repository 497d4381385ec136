import { SECOND } from '../../support/units.ts';

/** What one line of an access log says. Times are milliseconds. */
export interface LogLine {
  end: number;
  duration: number;
  /** With no query. Empty where the format has none. */
  path: string;
  userAgent: string;
  /** False where the format has no status. */
  failed: boolean;
}

/** Undefined for a line that does not fit, and null for one that is no request, such as a heading. */
export type LineReader = (line: string) => LogLine | null | undefined;

export interface LogFormat {
  hasPath: boolean;
  hasUserAgent: boolean;
  hasStatus: boolean;
  /** Whether the file's own headings name its fields, so that a reader must be shown the latest. */
  hasHeadings: boolean;
  createReader(): LineReader;
}

/** Of a request line, a path or a whole URL. */
export function pathIn(request: string): string {
  return /^(?:[A-Z]+ )?(?:https?:\/\/[^/ ]*)?([^ ?]*)/.exec(request)?.[1] ?? '';
}

/**
 * The server could not or would not do the work, or the scanner gave up (499).
 * A 404 for an unknown barcode is an answer.
 */
export const isFailure = (status: string): boolean => /^(5\d\d|429|499)$/.test(status);

/** A line's fields as text. */
export interface LineTexts {
  duration: string;
  path: string;
  userAgent: string;
  status: string;
}

/** A duration of `-` is a request that the proxy answered itself, which counts only if it failed. */
export function lineOf(
  end: number,
  ms: number,
  { duration, path, userAgent, status }: LineTexts,
): ReturnType<LineReader> {
  const failed = isFailure(status);
  const isProxysOwn = duration === '-';
  if (Number.isNaN(end) || !(ms >= 0 || isProxysOwn)) return undefined;
  if (isProxysOwn && !failed) return null;
  return { end, duration: ms || 0, path: pathIn(path), userAgent, failed };
}

const DURATION = /^(\d+(?:\.\d+)?(?:e[+-]?\d+)?) ?(ns|µs|us|ms|s)?$/;
const UNIT_MS: Record<string, number> = { ns: 1e-6, µs: 1e-3, us: 1e-3, ms: 1, s: SECOND };

/**
 * In milliseconds, or NaN.
 * A unit in the text goes before `unitMs`. nginx lists each try of a request, and those add up.
 */
export function durationIn(text: string, unitMs: number): number {
  let total = Number.NaN;
  for (const part of text.split(/, | : /)) {
    if (part === '-') continue;
    const [, number, unit = ''] = DURATION.exec(part) ?? [];
    if (number === undefined) return Number.NaN;
    total = (total || 0) + Number(number) * (UNIT_MS[unit] ?? unitMs);
  }
  return total;
}
