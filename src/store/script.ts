import { createHash } from 'node:crypto';
import { messageOf } from '../base/support/errors.ts';
import { packageFile } from '../base/support/package.ts';
import type { Client } from './client.ts';

export type Word = string | number | Buffer;

/** A Redis command whose first argument is its only key, unless it names one itself. */
export type Command = [name: string, ...words: Word[]] | { key: string; words: Word[] };

/** Commands that store/ has prepared, for a caller to put into a commit. */
export type Writes = Command[];

/** The commands that set some fields of a hash and remove those whose value is undefined. */
export function hashChanges(key: string, changes: Iterable<[Word, Word | undefined]>): Command[] {
  const set: Word[] = [];
  const removed: Word[] = [];
  for (const [field, value] of changes) {
    if (value === undefined) removed.push(field);
    else set.push(field, value);
  }
  return [...inChunks(['HSET', key], set), ...inChunks(['HDEL', key], removed)];
}

function sourceOf(name: string): string {
  return packageFile(`src/${name}.lua`).replace(/^--@include (\S+)$/gm, (_, part: string) => sourceOf(part));
}

/** A Lua file, named by its path below src/ and read on first use. */
export class Script {
  readonly #name: string;
  #loaded: { text: string; sha: string } | undefined;

  constructor(name: string) {
    this.#name = name;
  }

  async run<T>(client: Client, keys: string[], words: Word[]): Promise<T> {
    if (!this.#loaded) {
      const text = sourceOf(this.#name);
      this.#loaded = { text, sha: createHash('sha1').update(text).digest('hex') };
    }
    const args = [keys.length, ...keys, ...words];
    try {
      return (await client.call('evalsha', [this.#loaded.sha, ...args])) as T;
    } catch (error) {
      if (!messageOf(error).startsWith('NOSCRIPT')) throw error;
      return (await client.call('eval', [this.#loaded.text, ...args])) as T;
    }
  }
}

/**
 * Commands in the form that lua/commands.lua runs.
 * They go as one argument, since some hosted servers limit their number.
 */
export function packCommands(commands: Command[]): { keys: string[]; packed: Buffer } {
  const keys = commands.map((command) => (Array.isArray(command) ? String(command[1]) : command.key));
  const all = commands.map((command) =>
    (Array.isArray(command) ? command : command.words).map((word) => (typeof word === 'number' ? String(word) : word)),
  );
  let size = 0;
  for (const words of all) size += words.reduce((bytes, word) => bytes + 4 + Buffer.byteLength(word), 4);
  const packed = Buffer.allocUnsafe(size);
  let at = 0;
  for (const words of all) {
    at = packed.writeUInt32LE(words.length, at);
    for (const word of words) {
      const length = typeof word === 'string' ? packed.write(word, at + 4) : word.copy(packed, at + 4);
      at = packed.writeUInt32LE(length, at) + length;
    }
  }
  return { keys: [...new Set(keys)], packed };
}

/** Lua can pass only so many words to one command, and ElastiCache Serverless takes 3,999. */
const MAX_WORDS = 3000;

/** The command once for each few thousand words, and not at all for none. */
export function inChunks(start: [name: string, key: string, ...words: Word[]], words: Word[]): Command[] {
  return Array.from({ length: Math.ceil(words.length / MAX_WORDS) }, (_, at) => [
    ...start,
    ...words.slice(at * MAX_WORDS, (at + 1) * MAX_WORDS),
  ]);
}

/** Runs a command once for each few thousand words, and joins the replies. */
export async function runInChunks<T>(words: string[], run: (some: string[]) => Promise<T[]>): Promise<T[]> {
  const chunks = Array.from({ length: Math.ceil(words.length / MAX_WORDS) }, (_, at) =>
    words.slice(at * MAX_WORDS, (at + 1) * MAX_WORDS),
  );
  return (await Promise.all(chunks.map(run))).flat();
}
