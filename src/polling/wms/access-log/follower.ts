import { type FileHandle, open, readdir, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { HEADING } from '../../../base/decode/access-log/iis.ts';
import { OperationalError } from '../../../base/support/errors.ts';
import { MEBIBYTE } from '../../../base/support/units.ts';

/** A longer line is dropped. */
export const MAX_LINE_LENGTH = 16_384;
const CHUNK_BYTES = 256 * 1024;
/** A reader that is further behind skips to the end, since only the present matters. */
const MAX_BACKLOG_BYTES = 64 * MEBIBYTE;
/** The first bytes show that a file was truncated, even once it has grown past its old length. */
const HEAD_BYTES = 256;
const BOOKMARKS_KEPT = 16;

/** The file itself, or for a name with `*` the one that was written last. */
async function currentFile(path: string): Promise<string> {
  const [start = '', ...rest] = basename(path).split('*');
  if (rest.length === 0) return path;
  const names = (await readdir(dirname(path))).filter(
    (name) => name.startsWith(start) && name.endsWith(rest.at(-1) ?? ''),
  );
  const files = await Promise.all(
    names.map((name) => join(dirname(path), name)).map(async (file) => ({ file, at: (await stat(file)).mtimeMs })),
  );
  return files.sort((a, b) => b.at - a.at)[0]?.file ?? path;
}

/**
 * How far a log has been read. The log is known by its first bytes, so a copy that replaces it has the same bookmark.
 */
interface Bookmark {
  head: string;
  position: number;
  /** The start of a line whose end has not been written. Undefined while the rest of a line is being skipped. */
  unfinished: string | undefined;
}

const atStart = (): Bookmark => ({ head: '', position: 0, unfinished: '' });
const asUtf8 = (line: string): string => (/[\x80-\xff]/.test(line) ? Buffer.from(line, 'latin1').toString() : line);

/** One open file. */
class OpenLog {
  readonly handle: FileHandle;
  readonly inode: number;
  bookmark = atStart();

  constructor(handle: FileHandle, inode: number) {
    this.handle = handle;
    this.inode = inode;
  }

  async text(position: number, length: number): Promise<string> {
    const { buffer, bytesRead } = await this.handle.read(Buffer.allocUnsafe(length), 0, length, position);
    // One character a byte, so that no chunk ends within a character.
    return buffer.toString('latin1', 0, bytesRead);
  }

  async skipToEnd(): Promise<void> {
    const { size } = await this.handle.stat();
    const endsInLine = size > 0 && (await this.text(size - 1, 1)) !== '\n';
    Object.assign(this.bookmark, { position: size, unfinished: endsInLine ? undefined : '' });
  }

  async *newLines(): AsyncGenerator<string[]> {
    const { bookmark } = this;
    const { size } = await this.handle.stat();
    const head = await this.text(0, HEAD_BYTES);
    if (size < bookmark.position || !head.startsWith(bookmark.head)) Object.assign(bookmark, atStart());
    bookmark.head = head;
    if (size - bookmark.position > MAX_BACKLOG_BYTES) await this.skipToEnd();
    while (bookmark.position < size) {
      const text = await this.text(bookmark.position, Math.min(CHUNK_BYTES, size - bookmark.position));
      if (text === '') return;
      bookmark.position += text.length;
      yield this.#linesIn(text);
    }
  }

  #linesIn(text: string): string[] {
    const { unfinished } = this.bookmark;
    const lines = ((unfinished ?? '') + text).split(/\r?\n/);
    const last = lines.pop() ?? '';
    const isStillSkipping = unfinished === undefined && lines.length === 0;
    if (unfinished === undefined) lines.shift();
    this.bookmark.unfinished = isStillSkipping || last.length > MAX_LINE_LENGTH ? undefined : last;
    return lines.filter((line) => line !== '' && line.length <= MAX_LINE_LENGTH).map(asUtf8);
  }
}

/** Gives the lines that are added to a log from now on, through rotation and truncation. */
export class Follower {
  readonly #path: string;
  readonly #hasHeadings: boolean;
  #current: OpenLog | undefined;
  /**
   * A server writes to a renamed file until it is told to reopen it, so that one is read too until the new one has
   * lines.
   */
  #former: OpenLog | undefined;
  #bookmarks: Bookmark[] = [];

  constructor(path: string, hasHeadings: boolean) {
    this.#path = path;
    this.#hasHeadings = hasHeadings;
  }

  /** Throws where the file cannot be read. */
  async *newLines(): AsyncGenerator<string[]> {
    const isFirst = this.#current === undefined;
    const log = await this.#open();
    if (isFirst) await log.skipToEnd();
    if (isFirst && this.#hasHeadings) yield await this.#lastHeading(log);
    if (this.#former) yield* this.#former.newLines();
    yield* log.newLines();
    if (log.bookmark.position > 0) await this.#closeFormer();
  }

  async close(): Promise<void> {
    await this.#closeFormer();
    await this.#current?.handle.close();
  }

  async #open(): Promise<OpenLog> {
    const path = await currentFile(this.#path);
    const file = await stat(path);
    if (!file.isFile()) throw new OperationalError('it is not a regular file');
    if (this.#current?.inode === file.ino) return this.#current;
    if (this.#former?.inode === file.ino) return this.#current ?? this.#former;
    const opened = new OpenLog(await open(path), file.ino);
    await this.#closeFormer();
    this.#former = this.#current;
    this.#current = opened;
    const start = await opened.text(0, HEAD_BYTES);
    opened.bookmark = this.#bookmarks.find(({ head }) => head !== '' && start.startsWith(head)) ?? opened.bookmark;
    this.#bookmarks = [...new Set([opened.bookmark, ...this.#bookmarks])].slice(0, BOOKMARKS_KEPT);
    if (this.#former?.bookmark === opened.bookmark) await this.#closeFormer();
    return opened;
  }

  async #closeFormer(): Promise<void> {
    await this.#former?.handle.close();
    this.#former = undefined;
  }

  async #lastHeading(log: OpenLog): Promise<string[]> {
    for (let end = log.bookmark.position; end > 0; end -= CHUNK_BYTES) {
      const text = await log.text(Math.max(0, end - CHUNK_BYTES), CHUNK_BYTES + MAX_LINE_LENGTH);
      const at = text.lastIndexOf(HEADING);
      if (at >= 0) return text.slice(at).split(/\r?\n/, 1);
    }
    return [];
  }
}
