import type { Json } from '../../../base/support/json.ts';
import { stepByToken } from './by-token.ts';
import { broken, type PagingKind } from './kind.ts';

/** Servers behind a proxy name their inner address, and credentials must not go where a link says. */
export function linkOn(origin: string, link: Json, from: URL): URL | undefined {
  const target = typeof link === 'string' ? URL.parse(link, from.href) : null;
  return target?.pathname.startsWith('/') ? new URL(origin + target.pathname + target.search) : undefined;
}

export const link: PagingKind = {
  hasPages: true,
  seeks: false,
  // A link has its size written in it.
  resizes: false,
  continuesAfterLastRow: true,
  keepsPromises: true,
  followsLinks: true,
  values: () => ({}),
  step: (page, query) =>
    stepByToken(page, query, (token) => {
      const link = linkOn(query.origin, token, page.url);
      return link
        ? { kind: 'more', token, link, offered: true, promised: true }
        : broken('the next link is not a URL; check paging.next');
    }),
};
