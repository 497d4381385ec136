import { createHmac, randomBytes } from 'node:crypto';
import type { Auth } from '../../../base/config/settings.ts';
import type { HttpRequest } from '../../../base/http/transport.ts';
import { FORM } from '../request.ts';

type OAuth1Settings = Extract<Auth, { type: 'oauth1' }>;

const encode = (text: string): string =>
  encodeURIComponent(text).replace(/[!'()*]/g, (char) => `%${char.charCodeAt(0).toString(16).toUpperCase()}`);

/** What is signed: the method, the address, and all parameters in order (RFC 5849, section 3.4.1). */
export function signatureBase({ method, url, headers, body }: HttpRequest, protocol: Record<string, string>): string {
  const form = headers['content-type']?.startsWith(FORM) ? new URLSearchParams(body) : [];
  // A space sorts before every character that the encoding leaves, so names are compared before values.
  const pairs = [...url.searchParams, ...form, ...Object.entries(protocol)]
    .map((pair) => pair.map(encode).join(' '))
    .sort();
  return [method, url.origin + url.pathname, pairs.join('&').replaceAll(' ', '=')].map(encode).join('&');
}

export function oauth1Header(auth: OAuth1Settings, request: HttpRequest): string {
  const protocol = {
    oauth_consumer_key: auth.consumer_key,
    oauth_token: auth.token,
    oauth_signature_method: 'HMAC-SHA256',
    oauth_timestamp: String(Math.floor(Date.now() / 1000)),
    oauth_nonce: randomBytes(16).toString('hex'),
    oauth_version: '1.0',
  };
  const key = `${encode(auth.consumer_secret)}&${encode(auth.token_secret)}`;
  const oauth_signature = createHmac('sha256', key).update(signatureBase(request, protocol)).digest('base64');
  const fields = Object.entries({ ...(auth.realm && { realm: auth.realm }), ...protocol, oauth_signature });
  return `OAuth ${fields.map(([name, value]) => `${name}="${encode(value)}"`).join(', ')}`;
}
