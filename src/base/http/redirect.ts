import { excerpt } from '../support/text.ts';
import { RequestError } from './request-error.ts';
import type { HttpResponse } from './transport.ts';

const REDIRECTS = [301, 302, 303, 307, 308];
export const MAX_REDIRECTS = 5;

/** A path may carry a session after a semicolon. */
const pathOf = ({ pathname }: URL): string => excerpt(pathname.split(';')[0] ?? '', 200);

/**
 * Where an answer redirects to, if it does. Credentials go with a request, so it may only stay on its origin, or
 * move to HTTPS on the same host. `setting` names the config key that holds the address.
 */
export function redirectOf({ status, headers }: HttpResponse, from: URL, setting: string): URL | undefined {
  const to = REDIRECTS.includes(status) && headers.location ? URL.parse(headers.location, from.href) : null;
  if (!to) return undefined;
  if (
    to.origin === from.origin ||
    (from.protocol === 'http:' && to.protocol === 'https:' && to.hostname === from.hostname)
  )
    return to;
  const message = `${status} redirects to ${to.origin}${pathOf(to)}, and requests stay on ${setting}'s origin; change ${setting} if that is the right address`;
  throw new RequestError(message, 'refused', { expired: status === 302 || status === 303 });
}

export const tooManyRedirects = (): RequestError =>
  new RequestError(`more than ${MAX_REDIRECTS} redirects`, 'refused', { expired: true });
