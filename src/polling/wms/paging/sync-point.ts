import type { Endpoint } from '../../../base/config/settings.ts';
import type { Page } from '../page.ts';
import { pagingKindOf } from './kinds.ts';
import { linkOn } from './link.ts';

/**
 * Where a poll starts under `incremental.token`: a value for `{{since}}`, or the address of a delta link. It is stored.
 */
export type SyncPoint = { since: string | number } | { link: string };

export function syncPointOf({ syncToken, url }: Page, endpoint: Endpoint, baseUrl: URL): SyncPoint | undefined {
  if (syncToken === undefined) return undefined;
  const fitsSince = endpoint.placeholders.has('since') && !/^https?:\/\//.test(String(syncToken));
  const link = pagingKindOf(endpoint).followsLinks && !fitsSince ? linkOn(baseUrl.origin, syncToken, url) : undefined;
  return link ? { link: link.pathname + link.search } : { since: syncToken };
}

export function deltaLinkOf(point: SyncPoint | undefined, baseUrl: URL): URL | undefined {
  return point && 'link' in point ? linkOn(baseUrl.origin, point.link, baseUrl) : undefined;
}
