import type { HttpRequest } from '../../../base/http/transport.ts';
import type { Secrets } from '../../../base/support/secrets.ts';
import type { TokenStore } from '../../../store/tokens.ts';
import type { Connection } from '../connection.ts';

/** What a request carries to be let in. */
export interface Credentials {
  headers?: Record<string, string>;
  query?: Record<string, string>;
  /** Fills `{{token}}`, or else goes as a bearer token. */
  token?: string | undefined;
  /** The Authorization header, where it depends on the request. */
  sign?: (request: HttpRequest) => string;
  /** The session is an earlier run's, and has not yet been seen to work. */
  inherited?: boolean;
}

export interface Authenticator {
  /** Whether new credentials can be had after a 401. */
  renews: boolean;
  /** Undefined where they have to be fetched first. */
  current(): Credentials | undefined;
  fetch(): Promise<Credentials>;
  discard(used: Credentials): void;
}

export const NO_TOKEN_STORE: TokenStore = {
  load: async () => undefined,
  save: async () => undefined,
  exclusively: (_name, _signal, work) => work(),
};

export interface AuthTools {
  connection: Connection;
  secrets: Secrets;
  tokens: TokenStore;
}

export function basicHeader(username: string, password: string, secrets: Secrets): string {
  const encoded = Buffer.from(`${username}:${password}`).toString('base64');
  secrets.add(encoded);
  return `Basic ${encoded}`;
}
