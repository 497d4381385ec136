import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { createSecureContext, rootCertificates } from 'node:tls';
import { decodeText } from '../decode/text.ts';
import { fileProblem, messageOf } from '../support/errors.ts';
import { parseDuration, parsePercent } from '../support/units.ts';
import type { TlsFile } from './definition/connection.ts';
import type { ConfigDocument } from './document.ts';
import { compileExpression, type Expression } from './expression.ts';
import { SchemaLibrary } from './record-schema.ts';
import type { Address, Path, Tls } from './settings.ts';

const PEM_START = '-----BEGIN';

interface Shared {
  document: ConfigDocument;
  schemas: SchemaLibrary;
  expressions: Map<string, Expression>;
}

/**
 * Turns the text at one place in the config into values. A wrong value is reported with its line and
 * replaced by a stand-in, so that one run finds every mistake.
 */
export class Reader {
  readonly #shared: Shared;
  readonly #path: Path;

  private constructor(shared: Shared, path: Path) {
    this.#shared = shared;
    this.#path = path;
  }

  static of(document: ConfigDocument): Reader {
    return new Reader({ document, schemas: new SchemaLibrary(document.folder), expressions: new Map() }, []);
  }

  get schemas(): SchemaLibrary {
    return this.#shared.schemas;
  }

  at(...steps: Path): Reader {
    return new Reader(this.#shared, [...this.#path, ...steps]);
  }

  problem(message: string): void {
    this.#shared.document.problem(this.#path, message);
  }

  warn(message: string): void {
    this.#shared.document.warn(this.#path, message);
  }

  expect<T>(value: T | undefined, fix: string, standIn: T): T {
    if (value === undefined) this.problem(fix);
    return value ?? standIn;
  }

  attempt<T>(work: () => T): T | undefined {
    try {
      return work();
    } catch (error) {
      this.problem(messageOf(error));
      return undefined;
    }
  }

  duration(text: string, least = 0): number {
    const ms = this.expect(
      parseDuration(text),
      'must be a duration with a unit, such as 250ms, 2s, 5m, 1h or 7d',
      least,
    );
    if (ms < least) this.problem(`must be at least ${least}ms`);
    return ms;
  }

  percent(text: string): number {
    return this.expect(parsePercent(text), 'must be a percentage from 0% to 100%, such as 15%', 0);
  }

  /** An expression on a row. */
  expression(text: string | undefined): Expression | undefined {
    const expression = this.answerExpression(text);
    if (expression?.usesAnswer)
      this.problem('header() and status() work only on an answer, as under response and paging');
    return expression;
  }

  answerExpression(text: string | undefined): Expression | undefined {
    if (text === undefined) return undefined;
    const { expressions } = this.#shared;
    try {
      if (!expressions.has(text)) expressions.set(text, compileExpression(text));
    } catch (error) {
      this.problem(
        `is not a JMESPath expression (${messageOf(error)}). Within a longer expression, text goes in 'single quotes', numbers in \`backticks\`, and a name with spaces or dashes in "double quotes"`,
      );
    }
    const [, word] = /[=!]=\s*"(\w+)"/.exec(text) ?? [];
    if (word) this.warn(`"${word}" in double quotes names a field. For the text, write '${word}'`);
    return expressions.get(text);
  }

  url(text: string, schemes = ['http', 'https']): URL {
    const url = URL.canParse(text.trim()) ? new URL(text.trim()) : undefined;
    const valid = url?.hostname && schemes.includes(url.protocol.slice(0, -1));
    return this.expect(
      valid ? url : undefined,
      `must be a URL that starts with ${schemes.map((scheme) => `${scheme}://`).join(' or ')}`,
      new URL('http://invalid'),
    );
  }

  addresses(texts: string[]): Address[] {
    return texts.map((text, index) => {
      const [, host, port] = /^\[?([^\s/]+?)\]?:(\d{1,5})$/.exec(text) ?? [];
      return { host: this.at(index).expect(host, 'must be host:port', ''), port: Number(port) };
    });
  }

  path(text: string): string {
    return resolve(this.#shared.document.folder, text);
  }

  tls(file: TlsFile | undefined): Tls | undefined {
    if (!file) return undefined;
    const [ca, cert, key] = (['ca', 'cert', 'key'] as const).map((name) => this.at(name).pem(file[name]));
    if (!file.cert !== !file.key) this.problem('a client certificate needs both cert and key');
    const tls = { ca: ca ? [ca, ...rootCertificates] : undefined, cert, key, passphrase: file.passphrase };
    try {
      if (cert && key) createSecureContext({ cert, key, passphrase: file.passphrase });
    } catch (error) {
      this.problem(`cert and key cannot be used together (${messageOf(error)})`);
    }
    return tls;
  }

  /** Takes the path of a PEM file, or its text. */
  pem(given: string | undefined): string | undefined {
    if (!given || given.includes(PEM_START)) return given;
    try {
      const text = decodeText(readFileSync(this.path(given)));
      if (!text.includes(PEM_START)) this.problem(`${given} is not in PEM format`);
      return text;
    } catch (error) {
      // What does not look like a file's name may be a key in another format.
      this.problem(`cannot read ${/\.\w+$/.test(given) ? given : 'the file that it names'}: ${fileProblem(error)}`);
      return undefined;
    }
  }
}
