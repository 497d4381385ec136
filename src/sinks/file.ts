import { type FileHandle, mkdir, open } from 'node:fs/promises';
import { dirname } from 'node:path';
import { fileProblem, OperationalError } from '../base/support/errors.ts';
import { ignore, Queue } from '../base/support/waiting.ts';
import { eventText, type Sink } from './sink.ts';

const BLOCK = 64 * 1024;
const LINE_START = '{"id":"';

/**
 * A crash can leave half a line, whose event is then delivered again.
 * A partial line that another program wrote is kept, and gets a line break.
 */
async function mendLastLine(file: FileHandle): Promise<void> {
  const { size } = await file.stat();
  let start = size;
  for (let newline = -1; start > 0 && newline < 0; start += newline + 1) {
    const length = Math.min(start, start === size ? 1 : BLOCK);
    start -= length;
    newline = (await file.read(Buffer.alloc(length), 0, length, start)).buffer.lastIndexOf('\n');
  }
  if (start === size) return;
  const { buffer, bytesRead } = await file.read(Buffer.alloc(LINE_START.length), 0, LINE_START.length, start);
  if (LINE_START.startsWith(buffer.toString('utf8', 0, bytesRead))) await file.truncate(start);
  else await file.appendFile('\n');
}

/** Appends a line for each event. The file is opened anew for each batch, so that it can be rotated. */
export function fileSink(path: string): Sink {
  const writes = new Queue();
  const append = async (text: string): Promise<void> => {
    await mkdir(dirname(path), { recursive: true });
    const file = await open(path, 'a+');
    try {
      await mendLastLine(file);
      await file.appendFile(text);
      if ((await file.stat()).isFile()) await file.datasync();
    } finally {
      await file.close();
    }
  };
  return {
    deliver: (source, entries) =>
      writes
        .run(() => append(entries.map((entry) => `${eventText(source, entry)}\n`).join('')))
        .catch((error: unknown) => {
          throw new OperationalError(`cannot write ${path}: ${fileProblem(error)}`);
        }),
    close: () => writes.run(async () => ignore()),
  };
}
