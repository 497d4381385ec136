import type { Endpoint } from '../../base/config/settings.ts';
import { type Validators, validatorsOf } from '../../base/http/headers.ts';
import type { HttpResponse } from '../../base/http/transport.ts';
import { pagingKindOf } from '../wms/paging/kinds.ts';
import type { Checkpoint } from './checkpoint.ts';

type Kept = Checkpoint['validators'];

/**
 * The validators for a conditional request.
 * Now and then the rows must be seen again, or the dedup table would forget them.
 */
export function validatorsFor(kept: Kept, query: string, dedupRetention: number, now: number): Validators | undefined {
  return kept?.query === query && now - kept.at < dedupRetention / 4 ? kept : undefined;
}

/** Whether one answer can stand for a complete poll of this endpoint, and the next poll can send the same request. */
export function canBeConditional(endpoint: Endpoint): boolean {
  const { paging, request, placeholders } = endpoint;
  const linkedByHeader = pagingKindOf(endpoint).followsLinks && !paging.next;
  return request.method === 'GET' && !placeholders.has('until') && !linkedByHeader;
}

export function keepValidators(before: Kept, response: HttpResponse, query: string, now: number): Kept {
  const validators = validatorsOf(response);
  return (validators.etag ?? validators.lastModified)
    ? { ...validators, formerEtag: before?.etag, query, at: now }
    : undefined;
}

/** An answer older than the one before comes from a replica or a cache that has fallen behind. */
export function signOfStaleAnswer(before: Kept, response: HttpResponse, query: string): string | undefined {
  if (before?.query !== query) return undefined;
  const { etag, lastModified } = validatorsOf(response);
  if (Date.parse(lastModified ?? '') < Date.parse(before.lastModified ?? ''))
    return 'a Last-Modified that went backwards';
  return etag && etag === before.formerEtag && etag !== before.etag ? 'an ETag that went backwards' : undefined;
}
