import type { Auth, Source } from '../../../base/config/settings.ts';
import { RequestError } from '../../../base/http/request-error.ts';
import { quoter, statusError } from '../../../base/http/status.ts';
import type { HttpResponse } from '../../../base/http/transport.ts';
import { asText, isObject, type JsonObject } from '../../../base/support/json.ts';
import { digestOf } from '../../../base/support/text.ts';
import { encodeParameters, FORM } from '../request.ts';
import { assertionFields } from './assertion.ts';
import { type AuthTools, basicHeader } from './credentials.ts';
import { documentOf, type Issued, renewalTime, usableToken } from './renewing.ts';

type OAuth2Settings = Extract<Auth, { type: 'oauth2' }>;
type ClientPlace = 'header' | 'plain header' | 'body';

/** The ways to try, in order. Section 2.3.1 has the header's parts form-encoded, but many servers never decode them. */
function placesFor({ client_id, client_secret, client_auth }: OAuth2Settings): ClientPlace[] {
  if (!client_secret || client_auth === 'body') return ['body'];
  const headers: ClientPlace[] = /^[\w.~!*'()-]*$/.test(client_id + client_secret)
    ? ['header']
    : ['header', 'plain header'];
  return client_auth === 'header' ? headers : [...headers, 'body'];
}

function fieldsOf(answer: HttpResponse): JsonObject {
  const document = documentOf(answer);
  if (typeof document === 'string') return Object.fromEntries(new URLSearchParams(document));
  return isObject(document) ? document : {};
}

/** Fetches access tokens (RFC 6749). */
export function oauth2Issuer(
  auth: OAuth2Settings,
  source: Source,
  { connection, secrets, tokens }: AuthTools,
): (signal: AbortSignal) => Promise<Issued> {
  const { client_id, client_secret, grant, scope, username, password } = auth;
  const tokenFamily = digestOf([auth.token_url, client_id, auth.refresh_token]);
  let places = placesFor(auth);

  const ask = async (
    place: ClientPlace,
    refresh_token: string | undefined,
    signal: AbortSignal,
  ): Promise<HttpResponse> => {
    const headers: Record<string, string> = { 'content-type': FORM, accept: 'application/json' };
    const encode = place === 'header' ? encodeURIComponent : String;
    if (place !== 'body') headers.authorization = basicHeader(encode(client_id), encode(client_secret ?? ''), secrets);
    const assertion = auth.signingKey && (await assertionFields(auth, auth.signingKey));
    if (assertion?.client_assertion) secrets.addIssued(assertion.client_assertion);
    const client = place === 'body' ? { client_id, client_secret, ...assertion } : {};
    const body = encodeParameters({
      ...auth.params,
      grant_type: grant,
      scope,
      username,
      password,
      refresh_token,
      ...client,
    });
    return connection.follow({ method: 'POST', url: new URL(auth.token_url), headers, body }, 'token_url', signal);
  };

  const exchange = async (refreshToken: string | undefined, signal: AbortSignal): Promise<JsonObject> => {
    for (let tried = 0; ; tried++) {
      const place = places[tried] ?? 'body';
      const answer = await ask(place, refreshToken, signal);
      const fields = fieldsOf(answer);
      // Some servers refuse inside a 200.
      const refusedInside = answer.status < 300 && !fields.access_token && Boolean(fields.error);
      if (answer.status < 300 && !refusedInside) {
        places = [place];
        return fields;
      }
      const clientRefused =
        (refusedInside || [400, 401, 403].includes(answer.status)) && fields.error !== 'invalid_grant';
      if (clientRefused && tried + 1 < places.length) continue;
      if (!refusedInside) throw statusError(answer, source.retry.statuses, quoter(secrets));
      const words = [fields.error, fields.error_description].flatMap((part) => (part ? asText(part) : []));
      throw new RequestError(`the server says ${quoter(secrets)(words.join(': '))}`, 'refused');
    }
  };

  const issue = async (signal: AbortSignal): Promise<Issued> => {
    const askedAt = Date.now();
    const refreshToken = auth.refresh_token && ((await tokens.load(tokenFamily)) ?? auth.refresh_token);
    if (refreshToken) secrets.addIssued(refreshToken);
    // A refresh token is spent once it is sent, so that request is left to finish.
    const fields = await exchange(refreshToken, refreshToken ? new AbortController().signal : signal);
    const rotated = fields.refresh_token;
    if (refreshToken && typeof rotated === 'string' && rotated !== '' && rotated !== refreshToken) {
      secrets.addIssued(rotated);
      await tokens.save(tokenFamily, rotated);
    }
    return { token: usableToken(fields.access_token), renewAt: renewalTime(askedAt, fields.expires_in) };
  };
  return auth.refresh_token ? (signal) => tokens.exclusively(tokenFamily, signal, () => issue(signal)) : issue;
}
