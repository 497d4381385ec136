import { readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import {
  type Document,
  isAlias,
  isMap,
  isScalar,
  isSeq,
  LineCounter,
  parseDocument,
  visit,
  type YAMLError,
} from 'yaml';
import { decodeText } from '../decode/text.ts';
import { fileProblem, messageOf, UsageError } from '../support/errors.ts';
import { isObject, type Json } from '../support/json.ts';
import { escapeJson, escapeXml } from '../support/text.ts';
import { formatSize, MEBIBYTE } from '../support/units.ts';
import type { Path } from './settings.ts';

const MAX_CONFIG_BYTES = 16 * MEBIBYTE;
const MAX_ALIAS_USES = 100_000;
const MAX_VALUES = 2_000_000;
const MAX_DEPTH = 64;
const PROBLEMS_SHOWN = 20;
const VARIABLE = /\$\$\{|\$\{(?:file:([^}]+)|(\w+)(?::-([^}]*))?)\}/g;

/** The parser's own messages can quote the file, secrets included. */
function syntaxProblem(error: YAMLError, line: string): string {
  if (error.code === 'TAB_AS_INDENT' || /^ *\t/.test(line))
    return 'this line is indented with a tab, and YAML takes only spaces; replace each tab with two';
  if (error.code === 'DUPLICATE_KEY') return 'this key is given twice; remove one';
  if (/[^"'$]\$\{/.test(line) && /[{[].*\$\{/.test(line))
    return 'inside { } or [ ], put quotes around a value that holds ${…}';
  return `this is not valid YAML (${error.code.toLowerCase().replaceAll('_', ' ')}); check the indentation, and quote values that hold : # { or [`;
}

/** A variable in a request body that is XML or JSON text must not break out of its element or string. */
function encoderFor(path: Path, template: string): (text: string) => string {
  if (path.at(-1) !== 'body' || path.at(-2) !== 'request') return String;
  if (/^\s*</.test(template)) return escapeXml;
  return /^\s*(\{\s*"|\[)/.test(template) ? escapeJson : String;
}

/** A parsed config file, which knows the line of every key and collects what is wrong with it. */
export class ConfigDocument {
  readonly folder: string;
  readonly warnings: string[] = [];
  /** The values that came from the environment or from files, by the path where they landed. */
  readonly substitutions: { path: Path; value: string }[] = [];
  readonly #name: string;
  readonly #lines = new LineCounter();
  readonly #yaml: Document;
  readonly #problems = new Map<string, number>();
  #values = 0;
  /** The places whose faults do not matter to the command at hand. */
  isUnused: (path: Path) => boolean = () => false;

  constructor(name: string, text: string) {
    this.#name = name;
    this.folder = dirname(resolve(name));
    this.#yaml = parseDocument(text.replace(/\r\n?/g, '\n'), {
      lineCounter: this.#lines,
      merge: true,
      prettyErrors: false,
      logLevel: 'silent',
    });
    const [error] = this.#yaml.errors;
    if (!error) return;
    const lines = text.split(/\r\n?|\n/);
    const reported = this.#lines.linePos(error.pos[0]).line;
    // The parser often trips on the line before or after a tab.
    const line =
      [reported, reported + 1, reported - 1].find((near) => /^ *\t\s*\S/.test(lines[near - 1] ?? '')) ?? reported;
    throw new UsageError(`${name}:${line}: ${syntaxProblem(error, lines[line - 1] ?? '')}`);
  }

  static read(name: string): ConfigDocument {
    let bytes: Buffer;
    try {
      bytes = readFileSync(name);
    } catch (error) {
      throw new UsageError(
        `Cannot read the config ${name}: ${fileProblem(error)}. Write one with "pickpace init", or name yours with -c.`,
      );
    }
    if (bytes.length > MAX_CONFIG_BYTES)
      throw new UsageError(`${name} is larger than the limit of ${formatSize(MAX_CONFIG_BYTES)} for a config.`);
    return new ConfigDocument(name, decodeText(bytes));
  }

  /** The file as plain data, with variables filled in. */
  data(env: NodeJS.ProcessEnv): Json {
    visit(this.#yaml, {
      Pair: (_, { key }) => {
        if (isMap(key) || isSeq(key))
          this.#report(this.#lines.linePos(key.range?.[0] ?? 0).line, 'put quotes around a value that starts with {{');
      },
      // 007 and an 18-digit id are text; where a number is wanted they are converted later.
      Scalar: (_, node) => {
        if (typeof node.value === 'number' && /^[+-]?(0\d+|\d{16,})$/.test(node.source ?? '')) node.value = node.source;
      },
    });
    this.throwIfWrong();
    let parsed: Json;
    try {
      parsed = this.#yaml.toJS({ maxAliasCount: MAX_ALIAS_USES }) as Json;
    } catch (error) {
      throw new UsageError(`${this.#name}:1: ${messageOf(error).split(':')[0]}; quote a value that starts with *`);
    }
    return this.#substitute(parsed ?? {}, [], env);
  }

  /** Whether the value at this place, or one within it, comes from the environment or a file. */
  usesVariable(path: Path): boolean {
    const { node } = this.#locate(path);
    return String(isAlias(node) ? node.resolve(this.#yaml) : node).includes('${');
  }

  /** A scalar exactly as it was typed. */
  sourceAt(path: Path): string | undefined {
    const { node, found } = this.#locate(path);
    return found && isScalar(node) ? node.source : undefined;
  }

  problem(path: Path, message: string): void {
    if (this.isUnused(path)) return;
    this.#report(this.#locate(path).line, `${path.join('.')}${path.length > 0 ? ': ' : ''}${message}`);
  }

  warn(path: Path, message: string): void {
    this.warnings.push(`${this.#name}:${this.#locate(path).line}: ${path.join('.')}: ${message}`);
  }

  throwIfWrong(): void {
    if (this.#problems.size === 0) return;
    const lines = [...this.#problems].sort((a, b) => a[1] - b[1]).map(([text]) => text);
    const more = lines.length > PROBLEMS_SHOWN ? [`… and ${lines.length - PROBLEMS_SHOWN} more`] : [];
    throw new UsageError([...lines.slice(0, PROBLEMS_SHOWN), ...more].join('\n'));
  }

  #report(line: number, message: string): void {
    this.#problems.set(`${this.#name}:${line}: ${message}`, line);
  }

  #locate(path: Path): { node: unknown; line: number; found: boolean } {
    let node: unknown = this.#yaml.contents;
    let offset = 0;
    let found = true;
    for (const step of path) {
      if (isAlias(node)) node = node.resolve(this.#yaml);
      const pair = isMap(node) ? node.items.find(({ key }) => isScalar(key) && String(key.value) === step) : undefined;
      const marker = isSeq(node) ? node.items[Number(step)] : pair?.key;
      found = isScalar(marker) || isMap(marker) || isSeq(marker);
      if (!found) break;
      offset = (marker as { range?: number[] }).range?.[0] ?? offset;
      node = pair ? pair.value : marker;
    }
    return { node, line: this.#lines.linePos(offset).line, found };
  }

  /** Makes a copy, so that filling in defaults under one YAML alias does not change the others. */
  #substitute(value: Json, path: Path, env: NodeJS.ProcessEnv): Json {
    if (path.length > MAX_DEPTH || ++this.#values > MAX_VALUES) {
      throw new UsageError(
        `${this.#name}:${this.#locate(path).line}: the config is past its limit of ${MAX_DEPTH} levels or ${MAX_VALUES} values`,
      );
    }
    if (Array.isArray(value)) return value.map((item, index) => this.#substitute(item, [...path, index], env));
    if (isObject(value))
      return Object.fromEntries(
        Object.entries(value).map(([key, item]) => [key, this.#substitute(item, [...path, key], env)]),
      );
    if (typeof value !== 'string') return value;
    return value.replace(VARIABLE, (whole, file?: string, name?: string, fallback?: string) => {
      if (whole === '$${') return '${';
      const filled = file ? this.#readSecret(file, path) : env[name ?? ''];
      if (filled) this.substitutions.push({ path, value: filled });
      else if (filled === undefined && fallback === undefined)
        this.problem(path, `the environment variable ${name} is not set. Set it, or write \${${name}:-default}`);
      return filled ? encoderFor(path, value)(filled) : (fallback ?? (this.isUnused(path) ? 'unset' : ''));
    });
  }

  #readSecret(file: string, path: Path): string {
    try {
      return decodeText(readFileSync(resolve(this.folder, file))).replace(/[\r\n]+$/, '');
    } catch (error) {
      this.problem(path, `cannot read ${file}: ${fileProblem(error)}`);
      return '';
    }
  }
}
