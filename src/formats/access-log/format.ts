/** What one line of an access log says. Times are milliseconds. */
export interface LogLine {
  end: number;
  duration: number;
  /** With no query. Empty where the format has none. */
  path: string;
  userAgent: string;
}

/** Undefined for a line that does not fit, and null for one that is no request, such as a heading. */
export type LineReader = (line: string) => LogLine | null | undefined;

export interface LogFormat {
  hasPath: boolean;
  hasUserAgent: boolean;
  /** Whether the file's own headings name its fields, so that a reader must be shown the latest. */
  hasHeadings: boolean;
  createReader(): LineReader;
}

/** Of a request line, a path or a whole URL. */
export function pathIn(request: string): string {
  return /^(?:[A-Z]+ )?(?:https?:\/\/[^/ ]*)?([^ ?]*)/.exec(request)?.[1] ?? '';
}
