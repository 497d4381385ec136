import { type RecordSchema, SchemaLibrary } from '../../../base/config/record-schema.ts';
import { AMBIGUOUS_DATE, AMBIGUOUS_NUMBER } from '../../../base/decode/convert.ts';
import { messageOf, UsageError } from '../../../base/support/errors.ts';
import { formatTable } from '../../../base/support/table.ts';
import { plural } from '../../../base/support/units.ts';
import type { TimePattern } from '../../../base/time/pattern.ts';
import { Zone } from '../../../base/time/zone.ts';
import { openSpelledFile } from '../../../files/spelled-file.ts';
import { Checker } from '../../../polling/records/checker.ts';
import type { RecordError } from '../../../polling/records/record-error.ts';
import type { Command } from '../invocation.ts';
import { report } from '../output.ts';
import { type FileOptions, withInput } from '../row-file.ts';

interface Options extends FileOptions {
  schema: string;
  format?: TimePattern;
  timezone: string;
  maxErrors: number;
}

const FLAG_THAT_SETTLES = {
  [AMBIGUOUS_DATE.message]: ', with --format',
  [AMBIGUOUS_NUMBER.message]: ', with --decimal',
};

function loadSchema(name: string): RecordSchema {
  try {
    return new SchemaLibrary('.').load(name);
  } catch (error) {
    throw new UsageError(`--schema: ${messageOf(error)}.`, { cause: error });
  }
}

export const validate: Command<Options> = async ({ args: [path = '-'], options, signal }) => {
  const schema = loadSchema(options.schema);
  const zone = Zone.named(options.timezone);
  if (!zone) throw new UsageError('--timezone must be an IANA time zone, such as Europe/Berlin.');
  const checker = new Checker({ schema }, zone);
  const required = [schema.definition.required ?? []].flat().map(String);
  const wanted = [...new Set([...schema.properties.keys(), ...required])];
  const problems: { row: number; field: string; reason: string }[] = [];
  let records = 0;
  let invalid = 0;
  let unlisted = 0;
  await withInput(path, options, async (input, hints, progress) => {
    const file = await openSpelledFile(input, {
      ...hints,
      wanted,
      timeFormat: options.format,
      show: (rows, spelling, judge) => {
        for (const row of rows) checker.showSpelling(row, spelling, judge);
      },
    });
    for await (const { rows, spelling } of file.batches) {
      signal.throwIfAborted();
      for (const row of rows) {
        const errors: RecordError[] =
          'problem' in row ? [{ field: 'root', message: row.problem, validator: 'format', expected: null }] : [];
        if ('value' in row) checker.check(checker.map(row.value, spelling, errors), errors);
        invalid += Math.sign(errors.length);
        for (const { field, message } of errors) {
          if (problems.length >= options.maxErrors) unlisted++;
          else problems.push({ row: row.number, field, reason: message + (FLAG_THAT_SETTLES[message] ?? '') });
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
