import { nextLink } from '../../base/http/headers.ts';
import type { HttpResponse } from '../../base/http/transport.ts';
import { type Json, ownProperty } from '../../base/support/json.ts';
import { offerInBody } from '../records/page-offer.ts';

/**
 * The next link in the places that standards name: the `Link` header (RFC 8288), and the bodies of OData 4, 3 and 2.
 */
export function standardNextLink(response: HttpResponse, document: Json): Json | undefined {
  const inBody = ['@odata.nextLink', '@nextLink', 'odata.nextLink'].map((name) => ownProperty(document, name));
  return [nextLink(response.headers.link), ...inBody, ownProperty(ownProperty(document, 'd'), '__next')].find(Boolean);
}

/** Where an answer says that another page follows, whether or not the config reads it there. */
export function nextPageOffer(response: HttpResponse, document: Json): string | undefined {
  return nextLink(response.headers.link) ? 'the Link header' : offerInBody(document);
}
