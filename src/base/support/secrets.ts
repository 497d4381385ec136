import { escapeJson, escapeXml } from './text.ts';

/** The names of keys, headers and parameters that usually hold a credential. */
export const SECRET_NAME =
  /secret|passw|passphrase|token|authorization|cookie|credential|signature|api.?key|redaction_key|^(x-.*)?key$|^sig$|^pwd?$/i;

// Shorter values would blank out ordinary words and numbers.
const MIN_SECRET_LENGTH = 4;
const TOKENS_KEPT = 2000;

function spellings(secret: string): string[] {
  const escaped = escapeJson(secret);
  const form = new URLSearchParams({ s: secret }).toString().slice(2);
  const encoded = [encodeURIComponent(Buffer.from(secret).toString()), form, Buffer.from(secret).toString('base64')];
  return [
    ...new Set([secret, escaped, escapeJson(escaped), escapeXml(secret), escaped.replaceAll('/', '\\/'), ...encoded]),
  ];
}

/** Knows every credential in use, and blanks them out of text that a server may have echoed them into. */
export class Secrets {
  readonly #configured = new Set<string>();
  readonly #issued = new Set<string>();
  #longestFirst: string[] | undefined;

  add(secret: string): void {
    this.#remember(this.#configured, secret);
  }

  /** For tokens that a server issues without end: only the recent ones are kept. */
  addIssued(token: string): void {
    this.#remember(this.#issued, token);
    for (const oldest of this.#issued) {
      if (this.#issued.size <= TOKENS_KEPT) break;
      this.#issued.delete(oldest);
    }
  }

  scrub(text: string): string {
    this.#longestFirst ??= [...this.#configured, ...this.#issued].sort((a, b) => b.length - a.length);
    return this.#longestFirst.reduce((rest, secret) => rest.replaceAll(secret, '[secret]'), text);
  }

  #remember(kept: Set<string>, secret: string): void {
    if (secret.length < MIN_SECRET_LENGTH) return;
    for (const spelling of spellings(secret)) kept.add(spelling);
    this.#longestFirst = undefined;
  }
}
