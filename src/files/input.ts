import { randomUUID } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { type FileHandle, open, stat, unlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const CHUNK_BYTES = 64 * 1024;

/** A file or a pipe that can be read more than once. What a pipe has given is kept in a temporary file. */
export class Input {
  readonly #file: FileHandle;
  /** Undefined for a plain file, and once the pipe has ended. */
  #pipe: AsyncIterator<Buffer> | undefined;
  #size: number;

  private constructor(file: FileHandle, size: number, pipe?: AsyncIterator<Buffer>) {
    this.#file = file;
    this.#size = size;
    this.#pipe = pipe;
  }

  /** `-` is stdin. */
  static async open(path: string): Promise<Input> {
    const facts = path === '-' ? undefined : await stat(path);
    if (facts?.isFile() || facts?.isDirectory()) return new Input(await open(path), facts.size);
    return Input.of(facts ? createReadStream(path) : process.stdin);
  }

  static async of(pipe: AsyncIterable<Buffer>): Promise<Input> {
    const copy = join(tmpdir(), `pickpace-${randomUUID()}`);
    const file = await open(copy, 'wx+', 0o600);
    // With no name, the copy cannot outlast this process.
    await unlink(copy);
    return new Input(file, 0, pipe[Symbol.asyncIterator]());
  }

  /** Undefined until a pipe has ended. */
  get size(): number | undefined {
    return this.#pipe ? undefined : this.#size;
  }

  async *chunks(from = 0, to = Infinity): AsyncGenerator<Buffer> {
    for (let at = from; at < to; ) {
      while (at >= this.#size && this.#pipe) await this.#copyMore(this.#pipe);
      const length = Math.min(CHUNK_BYTES, to - at);
      const { buffer, bytesRead } = await this.#file.read(Buffer.allocUnsafe(length), 0, length, at);
      if (bytesRead === 0) return;
      at += bytesRead;
      yield buffer.subarray(0, bytesRead);
    }
  }

  /** Waits for a pipe's end, and returns the size. */
  async wholeSize(): Promise<number> {
    while (this.#pipe) await this.#copyMore(this.#pipe);
    return this.#size;
  }

  async close(): Promise<void> {
    await this.#pipe?.return?.();
    await this.#file.close();
  }

  async #copyMore(pipe: AsyncIterator<Buffer>): Promise<void> {
    const next = await pipe.next();
    if (next.done) this.#pipe = undefined;
    else await this.#file.appendFile(next.value);
    this.#size += next.done ? 0 : next.value.length;
  }
}
