import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import type { Settings } from '../../base/config/settings.ts';

export interface AccessDenial {
  status: 401 | 403;
  error: string;
}

export function isLoopback(host: string): boolean {
  return /^(localhost|127(\.\d{1,3}){3}|\[?::1\]?)$/i.test(host);
}

const hashed = (text: string): Buffer => createHash('sha256').update(text).digest();

/** Why a request to `/v1` is refused, if it is. */
export function refusalOf({ host, token }: Settings['server'], headers: IncomingHttpHeaders): AccessDenial | undefined {
  if (token) {
    const given = /^Bearer +(.*)$/i.exec(headers.authorization ?? '')?.[1] ?? '';
    return timingSafeEqual(hashed(given), hashed(token))
      ? undefined
      : { status: 401, error: 'This route needs "Authorization: Bearer" with server.token.' };
  }
  if (!isLoopback(host))
    return { status: 403, error: 'Set server.token: without one, these routes answer only on a loopback address.' };
  // A name of another site that has been pointed at this machine.
  const rebound = !isLoopback((headers.host ?? '').replace(/:\d+$/, ''));
  const foreignOrigin = headers.origin !== undefined && URL.parse(headers.origin)?.host !== headers.host;
  const foreignSite = !['same-origin', 'none', undefined].includes(headers['sec-fetch-site']);
  return rebound || foreignOrigin || foreignSite
    ? { status: 403, error: "Other sites' pages may not use these routes." }
    : undefined;
}
