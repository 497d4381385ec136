import type { Source } from '../../../base/config/settings.ts';
import { ignore } from '../../../base/support/waiting.ts';
import { type Authenticator, type AuthTools, basicHeader, type Credentials } from './credentials.ts';
import { loginIssuer } from './login.ts';
import { oauth1Header } from './oauth1.ts';
import { oauth2Issuer } from './oauth2.ts';
import { RenewingToken } from './renewing.ts';

function constant(credentials: Credentials): Authenticator {
  return { renews: false, current: () => credentials, fetch: () => Promise.resolve(credentials), discard: ignore };
}

export function authenticatorFor(source: Source, tools: AuthTools, closing: AbortSignal): Authenticator {
  const { auth } = source;
  switch (auth?.type) {
    case undefined:
      return constant({});
    case 'bearer':
      return constant({ token: auth.token });
    case 'basic':
      return constant({ headers: { authorization: basicHeader(auth.username, auth.password, tools.secrets) } });
    case 'api_key':
      return constant(
        auth.in === 'query'
          ? { query: { [auth.name]: auth.value } }
          : { headers: { [auth.name.toLowerCase()]: auth.value } },
      );
    case 'oauth1':
      return constant({ sign: (request) => oauth1Header(auth, request) });
    case 'oauth2':
      return new RenewingToken(oauth2Issuer(auth, source, tools), tools.secrets, closing);
    case 'login':
      return new RenewingToken(loginIssuer(auth, source, tools), tools.secrets, closing);
  }
}
