import { fieldOf, type JsonObject } from '../../base/support/json.ts';
import type { Draft, Setting } from './draft.ts';

const variable = (name: string): string => `\${WMS_${name}}`;
const kindOf = ({ type, scheme }: JsonObject): string => String(type === 'http' ? scheme : type).toLowerCase();

function tokenUrlOf(scheme: JsonObject, server: URL): URL | null {
  const path =
    fieldOf(scheme, 'flows.clientCredentials.tokenUrl') ??
    (scheme.flow === 'application' ? scheme.tokenUrl : undefined);
  return typeof path === 'string' ? URL.parse(path, server.href) : null;
}

/** The `auth` block for a security scheme, with its credentials as variables. */
function authFor(scheme: JsonObject, server: URL, env: NodeJS.ProcessEnv): JsonObject | undefined {
  const kind = kindOf(scheme);
  if (kind === 'basic') return { type: 'basic', username: variable('USER'), password: variable('PASSWORD') };
  if (kind === 'apikey')
    return scheme.in === 'cookie'
      ? undefined
      : { type: 'api_key', name: scheme.name ?? '', in: scheme.in ?? 'header', value: variable('TOKEN') };
  const tokenUrl = tokenUrlOf(scheme, server);
  // A secret goes to another host only where the person names it.
  const isElsewhere = tokenUrl?.origin !== server.origin;
  if (!tokenUrl || (isElsewhere && env.WMS_TOKEN && !env.WMS_TOKEN_URL))
    return { type: 'bearer', token: variable('TOKEN') };
  const scope = [scheme.scopes ?? []].flat().join(' ');
  return {
    type: 'oauth2',
    token_url: isElsewhere ? variable('TOKEN_URL') : tokenUrl.href,
    client_id: variable('CLIENT_ID'),
    client_secret: variable('CLIENT_SECRET'),
    ...(scope && { scope }),
  };
}

/** Signs in as the document says, with credentials from the environment. Returns the variables that are not set. */
export function addAuth(draft: Draft, schemes: JsonObject[], server: URL, env: NodeJS.ProcessEnv): string[] {
  const isKey = (scheme: JsonObject): number => Number(kindOf(scheme) === 'apikey');
  const [first, ...keys] = schemes.toSorted((a, b) => isKey(a) - isKey(b));
  const auth = first && Object.keys(draft.variables).length === 0 ? authFor(first, server, env) : undefined;
  if (!first || !auth) return [];
  const further = keys.map(
    (key, at): Setting => [[key.in === 'query' ? 'query' : 'headers', String(key.name)], variable(`TOKEN_${at + 2}`)],
  );
  const names = JSON.stringify([auth, further]).match(/(?<=\$\{)WMS_\w+/g) ?? [];
  const tokenUrl = tokenUrlOf(first, server);
  const unset = names.filter((name) => !env[name]);
  if (unset.length > 0)
    return unset.map((name) => (name === 'WMS_TOKEN_URL' ? `${name} (the document names ${tokenUrl})` : name));
  if (auth.type === 'bearer' && tokenUrl)
    draft.doubts.push(
      `how long WMS_TOKEN lasts. The document gets new tokens from another host, ${tokenUrl}: if you trust it, use auth of type oauth2`,
    );
  draft.source.auth = auth;
  draft.set(...further);
  for (const name of names) draft.variables[name] = env[name] ?? '';
  return [];
}
