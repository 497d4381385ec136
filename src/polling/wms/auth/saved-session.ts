import { createCipheriv, createDecipheriv, randomBytes, scryptSync } from 'node:crypto';
import type { SerializedCookieJar } from 'tough-cookie';
import type { TokenStore } from '../../../store/tokens.ts';

export interface SessionData {
  token: string | undefined;
  cookies: SerializedCookieJar | undefined;
  /** Null where the WMS named no life. */
  renewAt: number | null;
}

const KEY_BYTES = 32;
const IV_BYTES = 12;
const TAG_BYTES = 16;

/**
 * A session in the token store. It is encrypted with a key that comes from the sign-in itself, password included,
 * so that those who may read the streams cannot use it, and a changed sign-in does not find it.
 */
export class SavedSession {
  readonly name: string;
  readonly #key: Buffer;
  readonly #tokens: TokenStore;

  constructor(signIn: unknown, tokens: TokenStore) {
    const derived = scryptSync(JSON.stringify(signIn), 'pickpace session', KEY_BYTES + 8, { N: 2 ** 12 });
    this.#key = derived.subarray(0, KEY_BYTES);
    this.name = `session-${derived.toString('hex', KEY_BYTES)}`;
    this.#tokens = tokens;
  }

  /** With the stored text, which tells one session from the next. */
  async load(): Promise<(SessionData & { id: string }) | undefined> {
    const id = await this.#tokens.load(this.name);
    if (!id) return undefined;
    const sealed = Buffer.from(id, 'base64');
    try {
      const decipher = createDecipheriv('aes-256-gcm', this.#key, sealed.subarray(0, IV_BYTES)).setAuthTag(
        sealed.subarray(-TAG_BYTES),
      );
      const text = Buffer.concat([decipher.update(sealed.subarray(IV_BYTES, -TAG_BYTES)), decipher.final()]).toString();
      return { ...(JSON.parse(text) as SessionData), id };
    } catch {
      return undefined;
    }
  }

  async save(session: SessionData, lifeMs: number): Promise<string> {
    const iv = randomBytes(IV_BYTES);
    const cipher = createCipheriv('aes-256-gcm', this.#key, iv);
    const id = Buffer.concat([
      iv,
      cipher.update(JSON.stringify(session)),
      cipher.final(),
      cipher.getAuthTag(),
    ]).toString('base64');
    await this.#tokens.save(this.name, id, lifeMs);
    return id;
  }
}
