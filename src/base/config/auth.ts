import { createPrivateKey, type KeyObject } from 'node:crypto';
import type { AuthFile } from './definition/connection.ts';
import type { Reader } from './reader.ts';
import { checkHeaders, checkHeaderValue, readRequest } from './request.ts';
import type { Auth } from './settings.ts';

type OAuth2File = Extract<AuthFile, { type: 'oauth2' }>;

const MIN_RSA_BITS = 2048;

function readSigningKey({ private_key, algorithm = 'RS256' }: OAuth2File, here: Reader): KeyObject | undefined {
  const pem = here.pem(private_key);
  if (!pem?.includes('-----BEGIN')) return undefined;
  try {
    const key = createPrivateKey(pem);
    const { namedCurve, modulusLength = 0 } = key.asymmetricKeyDetails ?? {};
    if (algorithm === 'ES256' && namedCurve !== 'prime256v1')
      here.problem('must be an EC key on the curve P-256, since algorithm is ES256');
    if (algorithm !== 'ES256' && modulusLength < MIN_RSA_BITS)
      here.problem(
        `must be an RSA key of ${MIN_RSA_BITS} bits or more, since algorithm is ${algorithm}. For an EC key, set algorithm: ES256`,
      );
    return key;
  } catch {
    here.problem('holds no private key that opens without a passphrase');
    return undefined;
  }
}

function readOAuth2(file: OAuth2File, here: Reader): Auth {
  here.at('token_url').url(file.token_url);
  const proof = file.private_key ? 'private_key' : 'client_secret';
  const needed = { client_credentials: [proof], refresh_token: ['refresh_token'], password: ['username', 'password'] }[
    file.grant
  ];
  for (const key of needed) if (!(key in file)) here.problem(`the ${file.grant} grant needs the key "${key}"`);
  for (const key of ['refresh_token', 'username', 'password']) {
    if (key in file && !needed.includes(key))
      here.at(key).problem(`is not used by the ${file.grant} grant; set grant, or remove it`);
  }
  if (file.private_key && file.client_secret)
    here.at('private_key').problem('stands in place of client_secret; remove one of them');
  for (const key of ['key_id', 'algorithm'] as const)
    if (file[key] && !file.private_key) here.at(key).problem('works only with private_key');
  return { ...file, signingKey: readSigningKey(file, here.at('private_key')) };
}

export function readAuth(file: AuthFile, here: Reader): Auth {
  if (file.type === 'oauth2') return readOAuth2(file, here);
  if (file.type === 'login') {
    const used = readRequest(file.request, here.at('request'));
    if (used.length > 0) here.at('request').problem(`a login request has no value for {{${used[0]}}}`);
    if (/^[a-z]+:\/\//i.test(file.request.path)) here.at('request', 'path').url(file.request.path);
    const token = here.at('token').answerExpression(file.token);
    return {
      type: 'login',
      request: file.request,
      token,
      expiresIn: here.at('expires_in').answerExpression(file.expires_in),
    };
  }
  if (file.type === 'bearer') checkHeaderValue(file.token, here.at('token'));
  if (file.type === 'api_key' && file.in === 'header') checkHeaders({ [file.name]: file.value }, here);
  return file;
}
