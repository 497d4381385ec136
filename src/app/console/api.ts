// Every request of the console, and how old its answer is.
import { useEffect, useState } from 'preact/hooks';
import { MINUTE, SECOND } from '../../base/support/units.ts';
import { Shared, Stored } from './shared.ts';

/** How long the daemon may take to say how things stand, and to do longer work such as an analysis or a replay. */
const QUICK_MS = 4 * SECOND;
export const SLOW_MS = 10 * MINUTE;
/**
 * After a slow answer the next request waits this many times as long, so that an open console never keeps the daemon
 * busy.
 */
const REST_FACTOR = 10;
/** But no more than this many of its usual intervals, so that what is shown stays fresh. */
const LONGEST_REST = 3;
const RETRY_MS = 2 * SECOND;

export class ApiError extends Error {
  /** 0 where there was no answer. */
  readonly status: number;

  constructor(message: string, status: number) {
    super(message);
    this.status = status;
  }

  /** The daemon or Redis is away, and the request itself may be fine. */
  get isOutage(): boolean {
    return this.status === 0 || this.status >= 502;
  }
}

/** A daemon that is only slow or frozen still has the request, and may yet carry it out. */
export class NoAnswerYet extends ApiError {}

/** Kept for this tab only. */
export const token = new Stored('sessionStorage', 'pickpace-token');

export interface RequestOptions {
  method?: 'GET' | 'POST';
  /** Sent by POST. */
  body?: FormData | undefined;
  timeout?: number;
  signal?: AbortSignal;
}

/** Paths are relative, so that the console also works below a proxy's prefix. */
export async function request(
  path: string,
  { body, method, timeout = QUICK_MS, signal }: RequestOptions,
): Promise<[Blob, Headers]> {
  const headers: HeadersInit = token.value === null ? {} : { authorization: `Bearer ${token.value}` };
  const signals = AbortSignal.any([AbortSignal.timeout(timeout), ...(signal ? [signal] : [])]);
  const noAnswer = (): never => {
    const Failure = signals.aborted ? NoAnswerYet : ApiError;
    throw new Failure('The daemon does not answer.', 0);
  };
  const response = await fetch(`v1/${path}`, { method: body ? 'POST' : method, body, headers, signal: signals }).catch(
    noAnswer,
  );
  const content = await response.blob().catch(noAnswer);
  if (response.ok) return [content, response.headers];
  const said = await jsonOf<{ error?: string }>(content).catch(() => undefined);
  throw new ApiError(said?.error ?? `The daemon answered ${response.status}.`, response.status);
}

export const jsonOf = async <T>(content: Blob): Promise<T> => JSON.parse(await content.text()) as T;

export interface Loaded<T> {
  /** The last good answer. It stays through an outage, but not through a refusal. */
  data?: T | undefined;
  /** When that answer came. */
  at?: number | undefined;
  /** Why it may mislead. */
  warnings?: string[] | undefined;
  /** Names the analysis behind it, for its download. */
  report?: string | undefined;
  error?: ApiError | undefined;
}

const reloads = new Shared(0);
/** Has every part of the page fetch again, as after an action. */
export const reloadAll = (): void => reloads.set(reloads.value + 1);

/**
 * The start of the latest outage that any part of the page met.
 * Parts fetch at different times, so any may be the first.
 */
const latestOutage = new Shared<{ error: ApiError; at: number } | undefined>(undefined);

/** An outage that began after this answer came, and so puts it in doubt. */
export function useOutageSince({ at = 0 }: Loaded<unknown>): ApiError | undefined {
  const outage = latestOutage.use();
  return outage && outage.at > at ? outage.error : undefined;
}

async function load<T>(path: string, options: RequestOptions): Promise<Loaded<T>> {
  const [content, headers] = await request(path, options);
  const warnings = JSON.parse(headers.get('pickpace-warnings') ?? '[]') as string[];
  const data = await jsonOf<T>(content).catch(() =>
    Promise.reject(new ApiError('Something other than the daemon answers.', 0)),
  );
  return { data, at: Date.now(), warnings, report: headers.get('pickpace-report') ?? undefined };
}

/** Fetches a route, and again every so often while the page is in view. */
export function useApi<T>(
  path: string,
  everyMs: number,
  { body, timeout }: Pick<RequestOptions, 'body' | 'timeout'> = {},
): Loaded<T> {
  const asked = [path, body, token.use()];
  const [state, setState] = useState<Loaded<T> & { asked: unknown[] }>({ asked });
  const isCurrent = (other: { asked: unknown[] }): boolean => asked.every((part, at) => part === other.asked[at]);
  useEffect(() => {
    const controller = new AbortController();
    const { signal } = controller;
    let timer: ReturnType<typeof setTimeout> | undefined;
    let wasOutage = false;
    const refresh = async (): Promise<void> => {
      const started = performance.now();
      const result = await load<T>(path, { body, timeout, signal }).catch((error: ApiError): Loaded<T> => ({ error }));
      if (signal.aborted) return;
      const { error } = result;
      const isOutage = error?.isOutage === true;
      if (isOutage && !wasOutage) latestOutage.set({ error, at: Date.now() });
      wasOutage = isOutage;
      setState((before) => ({ ...(isOutage && isCurrent(before) && before), ...result, asked }));
      const rest = Math.min(REST_FACTOR * (performance.now() - started), LONGEST_REST * everyMs);
      later(isOutage ? RETRY_MS : Math.max(everyMs, rest));
    };
    const later = (ms: number): void => {
      timer = setTimeout(() => (document.hidden ? later(SECOND / 4) : refresh()), ms);
    };
    refresh();
    return () => {
      controller.abort();
      clearTimeout(timer);
    };
  }, [...asked, everyMs, reloads.use()]);
  return isCurrent(state) ? state : {};
}
