import { FormatError } from '../../base/decode/limits.ts';
import type { DecimalMark } from '../../base/decode/number.ts';
import { checkEncoding } from '../../base/decode/text.ts';
import { codeOf, fileProblem, OperationalError, UsageError } from '../../base/support/errors.ts';
import { Input } from '../../files/input.ts';
import { Progress, remark } from './output.ts';

/** The flags of every command that reads a file of rows. */
export interface FileOptions {
  encoding?: string;
  sheet?: string;
  decimal?: DecimalMark;
}

/** Opens a file for `work`, with a progress line, and names the file in whatever is wrong with it. */
export async function withInput<T>(
  path: string,
  { encoding, sheet, decimal }: FileOptions,
  work: (input: Input, hints: FileOptions & { warn(message: string): void }, progress: Progress) => Promise<T>,
): Promise<T> {
  checkEncoding(encoding);
  const unreadable = (error: unknown): UsageError =>
    new UsageError(`Cannot read ${path}: ${fileProblem(error)}.`, { cause: error });
  const input = await Input.open(path).catch((error: unknown) => Promise.reject(unreadable(error)));
  const progress = new Progress();
  const said = new Set<string>();
  const warn = (message: string): void => {
    if (said.size < said.add(message).size) remark(`warning: ${path}: ${message}.`);
  };
  try {
    return await work(
      input,
      { ...(encoding && { encoding }), ...(sheet && { sheet }), ...(decimal && { decimal }), warn },
      progress,
    );
  } catch (error) {
    if (codeOf(error) === 'EISDIR') throw unreadable(error);
    throw error instanceof FormatError
      ? new OperationalError(`${path} cannot be read: ${error.message}.`, { cause: error })
      : error;
  } finally {
    progress.clear();
    await input.close();
  }
}
