import type { Expression } from '../../../base/config/expression.ts';
import type { Auth, Source } from '../../../base/config/settings.ts';
import { RequestError } from '../../../base/http/request-error.ts';
import { quoter, statusError } from '../../../base/http/status.ts';
import type { HttpResponse } from '../../../base/http/transport.ts';
import { asText, type Json, ownProperty } from '../../../base/support/json.ts';
import { HOUR } from '../../../base/support/units.ts';
import { soapFaultIn } from '../faults.ts';
import { buildRequest } from '../request.ts';
import type { AuthTools } from './credentials.ts';
import { documentOf, type Issued, renewalTime, usableToken } from './renewing.ts';
import { SavedSession } from './saved-session.ts';

type LoginSettings = Extract<Auth, { type: 'login' }>;

/** A session of unknown life is offered to later runs for one shift. */
const KEPT_FOR_MS = 8 * HOUR;

function readOrNull(expression: Expression | undefined, document: Json, answer: HttpResponse): Json {
  try {
    return expression?.read(document, answer) ?? null;
  } catch {
    return null;
  }
}

async function logIn(
  auth: LoginSettings,
  source: Source,
  { connection, secrets }: AuthTools,
  signal: AbortSignal,
): Promise<Issued> {
  const askedAt = Date.now();
  const bare = buildRequest(source.baseUrl, {}, auth.request, {});
  // The source's headers may hold a key, which stays on the source's origin.
  const request =
    bare.url.origin === source.baseUrl.origin ? buildRequest(source.baseUrl, source.headers, auth.request, {}) : bare;
  // A login that fails must not pass on the cookies of the session before.
  connection.cookies = undefined;
  const answer = await connection.follow(
    request,
    'auth.request.path',
    signal,
    auth.token && !auth.token.usesAnswer ? 'get' : 'stop',
  );
  const document = documentOf(answer);
  const quote = quoter(secrets);
  const fault = soapFaultIn(document);
  if (fault) throw new RequestError(`the WMS says ${quote(fault)}`, 'refused');
  if (answer.status >= 300) throw statusError(answer, source.retry.statuses, quote);
  const token = readOrNull(auth.token, document, answer);
  const succeeded = auth.token ? token !== null : connection.cookies !== undefined;
  const said = ownProperty(document, 'error') ?? ownProperty(document, 'message');
  if (!succeeded && said) throw new RequestError(`the WMS says ${quote(asText(said))}`, 'refused');
  if (!succeeded && !auth.token)
    throw new RequestError('the answer sets no cookie; set auth.token to where its token is', 'refused');
  return {
    token: auth.token && usableToken(token),
    renewAt: renewalTime(askedAt, readOrNull(auth.expiresIn, document, answer)),
  };
}

/**
 * Begins sessions with a request of the user's own.
 * Licences count them, so one that another run has left is taken first.
 */
export function loginIssuer(
  auth: LoginSettings,
  source: Source,
  tools: AuthTools,
): (signal: AbortSignal) => Promise<Issued> {
  const { connection, tokens } = tools;
  const saved = new SavedSession([source.baseUrl, source.headers, auth.request, auth.token?.text], tokens);
  let lastUsed: string | undefined;
  const issue = async (signal: AbortSignal): Promise<Issued> => {
    const left = await saved.load();
    if (left && left.id !== lastUsed && Date.now() < (left.renewAt ?? Infinity)) {
      lastUsed = left.id;
      connection.cookies = left.cookies;
      return { token: left.token, renewAt: left.renewAt ?? Infinity, inherited: true };
    }
    const { token, renewAt } = await logIn(auth, source, tools, signal);
    const lifeMs = Math.max(1, Math.min(KEPT_FOR_MS, renewAt - Date.now()));
    lastUsed = await saved.save(
      { token, cookies: connection.cookies, renewAt: Number.isFinite(renewAt) ? renewAt : null },
      lifeMs,
    );
    return { token, renewAt };
  };
  return (signal) => tokens.exclusively(saved.name, signal, () => issue(signal));
}
