import type { Endpoint, Paging } from '../../../base/config/settings.ts';
import { cursor } from './cursor.ts';
import type { PagingKind } from './kind.ts';
import { link } from './link.ts';
import { none } from './none.ts';
import { offset } from './offset.ts';
import { page } from './page.ts';

const KINDS: Record<Paging['type'], PagingKind> = { none, offset, page, cursor, link };

export const pagingKindOf = ({ paging }: Pick<Endpoint, 'paging'>): PagingKind => KINDS[paging.type];
