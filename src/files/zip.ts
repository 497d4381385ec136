import { Readable } from 'node:stream';
import sax from 'sax';
import yauzl from 'yauzl';
import { FormatError, MAX_NESTING } from '../base/decode/limits.ts';
import { messageOf } from '../base/support/errors.ts';
import { formatSize } from '../base/support/units.ts';
import type { Input } from './input.ts';

const MAX_PARTS = 10_000;

/** A workbook's own namespaces, in the usual and the strict form, and that of a package's links. */
const OWN_NAMESPACES = new Set([
  '',
  'http://schemas.openxmlformats.org/spreadsheetml/2006/main',
  'http://purl.oclc.org/ooxml/spreadsheetml/main',
  'http://schemas.openxmlformats.org/package/2006/relationships',
]);

/**
 * Names come without their prefix.
 * An extension's element comes as `{namespace}name`, so it is never taken for its namesake.
 */
export interface XmlListener {
  open?(name: string, attributes: Record<string, string | undefined>): void;
  text?(text: string): void;
  close?(name: string): void;
}

class InputReader extends yauzl.RandomAccessReader {
  readonly #input: Input;

  constructor(input: Input) {
    super();
    this.#input = input;
  }

  override _readStreamForRange(start: number, end: number): Readable {
    return Readable.from(this.#input.chunks(start, end), { objectMode: false });
  }
}

const damaged = (error: unknown): FormatError =>
  error instanceof FormatError
    ? error
    : new FormatError(`the workbook is cut off or damaged (${messageOf(error).split(/\.?\n|\. /)[0]})`, {
        cause: error,
      });
const nameOf = ({ uri, local }: sax.QualifiedTag): string => (OWN_NAMESPACES.has(uri) ? local : `{${uri}}${local}`);

function attributesOf(tag: sax.QualifiedTag): Record<string, string> {
  const values: Record<string, string> = {};
  for (const { name, value } of Object.values(tag.attributes)) values[name] = value;
  return values;
}

/** The XML parts of a zip archive. yauzl refuses a part that unpacks to more than it declares. */
export class XmlArchive {
  readonly #zip: yauzl.ZipFile;
  readonly #parts = new Map<string, yauzl.Entry>();

  private constructor(zip: yauzl.ZipFile) {
    this.#zip = zip;
  }

  static async open(input: Input): Promise<XmlArchive> {
    const size = await input.wholeSize();
    return new Promise((resolve, reject) => {
      yauzl.fromRandomAccessReader(new InputReader(input), size, { autoClose: false }, (error, zip) => {
        if (error) return reject(damaged(error));
        if (zip.entryCount > MAX_PARTS)
          return reject(new FormatError(`the workbook has more than the limit of ${MAX_PARTS} parts`));
        const archive = new XmlArchive(zip);
        zip.on('entry', (entry: yauzl.Entry) => archive.#parts.set(entry.fileName.toLowerCase(), entry));
        zip.on('error', (cause: unknown) => reject(damaged(cause))).on('end', () => resolve(archive));
      });
    });
  }

  has(name: string): boolean {
    return this.#parts.has(name.toLowerCase());
  }

  /**
   * Tells the listener of a part's content, and yields the share read after each piece. A part that is absent is empty.
   */
  async *read(name: string, maxBytes: number, listener: XmlListener): AsyncGenerator<number> {
    const entry = this.#parts.get(name.toLowerCase());
    if (!entry) return;
    if (entry.uncompressedSize > maxBytes)
      throw new FormatError(`its part ${name} unpacks to more than the limit of ${formatSize(maxBytes)}`);
    const parser = sax.parser(true, { position: true, xmlns: true });
    const openNames: string[] = [];
    let read = 0;
    parser.onerror = (error): never => {
      throw error;
    };
    parser.onopentag = (tag): void => {
      const element = nameOf(tag as sax.QualifiedTag);
      if (openNames.push(element) > MAX_NESTING)
        throw new FormatError(`its part ${name} is nested deeper than the limit of ${MAX_NESTING} levels`);
      listener.open?.(element, attributesOf(tag as sax.QualifiedTag));
    };
    parser.onclosetag = (): void => {
      const element = openNames.pop() ?? '';
      listener.close?.(element);
    };
    parser.ontext = parser.oncdata = (text): void => listener.text?.(text);
    try {
      const stream = await new Promise<Readable>((resolve, reject) =>
        this.#zip.openReadStream(entry, (error, opened) => (error ? reject(error) : resolve(opened))),
      );
      const decoder = new TextDecoder();
      for await (const chunk of stream as AsyncIterable<Buffer>) {
        parser.write(decoder.decode(chunk, { stream: true }));
        read += chunk.length;
        yield read / entry.uncompressedSize;
      }
      parser.close();
    } catch (error) {
      throw damaged(error);
    }
  }

  async readAll(name: string, maxBytes: number, listener: XmlListener): Promise<void> {
    for await (const _ of this.read(name, maxBytes, listener));
  }
}
