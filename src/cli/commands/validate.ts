import { SchemaLibrary } from '../../config/record-schema.ts';
import type { DecimalMark } from '../../formats/number.ts';
import { Checker } from '../../records/checker.ts';
import { AMBIGUOUS_DATE } from '../../records/convert.ts';
import type { RecordError } from '../../records/record-error.ts';
import { messageOf, UsageError } from '../../support/errors.ts';
import { formatTable } from '../../support/table.ts';
import { plural } from '../../support/units.ts';
import { compilePattern } from '../../time/pattern.ts';
import { Zone } from '../../time/zone.ts';
import type { Command } from '../invocation.ts';
import { report } from '../output.ts';
import { withRowFile } from '../row-file.ts';

interface Options {
  schema: string;
  format?: string;
  timezone: string;
  decimal?: DecimalMark;
  encoding?: string;
  maxErrors: number;
}

function option<T>(flag: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw new UsageError(`${flag}: ${messageOf(error)}.`);
  }
}

export const validate: Command<Options> = async ({ args: [path = '-'], options, signal }) => {
  const schema = option('--schema', () => new SchemaLibrary('.').load(options.schema));
  const timeFormat = option('--format', () => (options.format ? compilePattern(options.format) : undefined));
  const zone = Zone.named(options.timezone);
  if (!zone) throw new UsageError('--timezone must be an IANA time zone, such as Europe/Berlin.');
  const checker = new Checker({ schema }, zone);
  const required = [schema.definition.required ?? []].flat().map(String);
  const wanted = [...new Set([...schema.properties.keys(), ...required])];
  const problems: { row: number; field: string; reason: string }[] = [];
  let [records, invalid, unlisted] = [0, 0, 0];
  await withRowFile(path, { wanted, encoding: options.encoding }, async (file, progress) => {
    const spelling = { allText: file.columns !== undefined, decimal: options.decimal ?? file.decimal, timeFormat };
    for await (const rows of file.batches) {
      signal.throwIfAborted();
      for (const row of rows) {
        const errors: RecordError[] =
          'problem' in row ? [{ field: 'root', message: row.problem, validator: 'format', expected: null }] : [];
        if ('value' in row) checker.check(checker.map(row.value, spelling, errors), errors);
        invalid += Math.sign(errors.length);
        for (const { field, message } of errors) {
          if (problems.length >= options.maxErrors) unlisted++;
          else
            problems.push({ row: row.number, field, reason: message === AMBIGUOUS_DATE.message ? `${message}, with --format` : message });
        }
      }
      records += rows.length;
      progress.show(`${plural(records, 'record')}, ${invalid} invalid`, file.progress());
    }
  });
  report(options.json, { records, invalid, errors: problems, errors_not_listed: unlisted }, () => {
    const table =
      problems.length > 0
        ? `${formatTable(['row', 'field', 'reason'], problems)}\n${unlisted > 0 ? `and ${unlisted} more; see --max-errors\n` : ''}\n`
        : '';
    return `${table}${plural(records, 'record')}: ${invalid === 0 ? 'none' : invalid.toLocaleString('en-US')} invalid.`;
  });
  return invalid > 0 ? 1 : 0;
};
