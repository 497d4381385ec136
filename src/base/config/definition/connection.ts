import Type, { type Static } from 'typebox';
import { anyValue, choice, group, headers, kinds, named, optional, text } from './parts.ts';

export const tls = group(
  {
    ca: optional(text('PEM file of a private certificate authority, trusted besides the usual ones.')),
    cert: optional(text('PEM file of the client certificate.')),
    key: optional(text("PEM file of the client certificate's key.")),
    passphrase: optional(text('Passphrase of that key.')),
  },
  'TLS settings.',
);

export const request = group(
  {
    method: choice(['GET', 'POST', 'PUT'], 'HTTP method.', 'GET'),
    path: Type.String({ description: "Appended to `base_url`'s own path.", default: '' }),
    query: named(
      anyValue(''),
      'Query parameters. A list of plain values repeats the parameter; anything deeper is sent as JSON.',
      {
        default: {},
      },
    ),
    headers: headers('Headers of this request.'),
    body: optional(
      anyValue(
        'Sent as JSON, or as a form where the `Content-Type` header says so. Text, such as a SOAP envelope, goes as written.',
      ),
    ),
  },
  'The request. Placeholders work at any depth.',
);

export const auth = kinds(
  [
    group({ type: Type.Literal('bearer'), token: text('The token.') }, ''),
    group(
      {
        type: Type.Literal('basic'),
        username: text('User name.'),
        password: Type.String({ description: 'Password.', default: '' }),
      },
      '',
    ),
    group(
      {
        type: Type.Literal('api_key'),
        name: text('Header or parameter name.'),
        value: text('The key.'),
        in: choice(['header', 'query'], 'Where it goes.', 'header'),
      },
      '',
    ),
    group(
      {
        type: Type.Literal('oauth2'),
        token_url: text('The token endpoint.'),
        grant: choice(['client_credentials', 'refresh_token', 'password'], 'The grant.', 'client_credentials'),
        client_id: text('Client id.'),
        client_secret: optional(text('Client secret.')),
        private_key: optional(
          text('In place of `client_secret`: the key that signs an assertion (RFC 7523), as a PEM file or its text.'),
        ),
        key_id: optional(text("The assertion's `kid`.")),
        algorithm: optional(choice(['RS256', 'PS256', 'ES256'], 'How the assertion is signed. Default `RS256`.')),
        client_auth: choice(
          ['auto', 'header', 'body'],
          'Where the client goes. `auto` tries the header, then the body.',
          'auto',
        ),
        scope: optional(text('Scope to ask for.')),
        refresh_token: optional(text('First refresh token. Rotated ones are kept in Redis.')),
        username: optional(text('User name, for the password grant.')),
        password: optional(text('Password, for the password grant.')),
        params: named(Type.String(), 'More form fields, such as `audience`.', { default: {} }),
      },
      '',
    ),
    group(
      {
        type: Type.Literal('oauth1'),
        consumer_key: text('Consumer key.'),
        consumer_secret: text('Consumer secret.'),
        token: text('Token id.'),
        token_secret: text('Token secret. Requests are signed with HMAC-SHA256.'),
        realm: optional(text("Realm, such as NetSuite's account id.")),
      },
      '',
    ),
    group(
      {
        type: Type.Literal('login'),
        request,
        token: optional(
          text(
            "Expression for the token in the login's answer. Sent as a bearer token unless a request uses `{{token}}`. Left out: the login sets a cookie.",
          ),
        ),
        expires_in: optional(text("Expression for the token's life in seconds. Left out: renewed on a 401.")),
      },
      '',
    ),
  ],
  'How to sign in.',
);

export type RequestFile = Static<typeof request>;
export type AuthFile = Static<typeof auth>;
export type TlsFile = Static<typeof tls>;
