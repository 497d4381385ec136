import { type KeyObject, randomUUID } from 'node:crypto';
import type { Auth } from '../../../base/config/settings.ts';

/** The form fields by which a client proves itself with a signed JWT (RFC 7523, section 2.2). */
export async function assertionFields(
  auth: Extract<Auth, { type: 'oauth2' }>,
  key: KeyObject,
): Promise<Record<string, string>> {
  const { SignJWT } = await import('jose');
  // NetSuite reads the scope from the assertion. Other servers pass over the claim.
  const assertion = await new SignJWT({ scope: auth.scope })
    .setProtectedHeader({ alg: auth.algorithm ?? 'RS256', typ: 'JWT', kid: auth.key_id })
    .setIssuer(auth.client_id)
    .setSubject(auth.client_id)
    .setAudience(auth.token_url)
    .setJti(randomUUID())
    .setIssuedAt()
    .setExpirationTime('5m')
    .sign(key);
  return {
    client_assertion_type: 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer',
    client_assertion: assertion,
  };
}
