import { writeFile } from 'node:fs/promises';
import { answer } from '../../analytics/reports/answer.ts';
import { type ExportFormat, exportOf, tableOf } from '../../analytics/reports/export.ts';
import type { Question, Report } from '../../analytics/reports/question.ts';
import { catchUp } from '../../analytics/velocity/history.ts';
import { readWindow } from '../../analytics/velocity/window.ts';
import type { Target } from '../../base/config/load.ts';
import type { Source } from '../../base/config/settings.ts';
import { fileProblem, OperationalError, UsageError } from '../../base/support/errors.ts';
import type { Row } from '../../base/support/table.ts';
import type { Store } from '../../store/store.ts';
import { remark } from './output.ts';

/** The flags that `velocity` and `moves` share. */
export interface ReportOptions {
  window?: string;
  asOf?: string;
  owner?: string;
  format: 'table' | 'json' | ExportFormat;
  json?: boolean;
  output?: string;
}

export function scopeOf({ source, endpoint }: Target, options: ReportOptions): Pick<Question, 'window' | 'owner'> {
  if (endpoint) throw new UsageError(`Velocity covers a whole source. Ask for ${source.name}.`);
  if (options.format === 'xlsx' && !options.json && !options.output)
    throw new UsageError('A workbook needs a file: add --output FILE.xlsx.');
  return { window: readWindow(source, options.window, options.asOf), owner: options.owner };
}

export async function ask(store: Store, source: Source, question: Question, signal: AbortSignal): Promise<Report> {
  await catchUp(store.source(source.name), source, signal);
  return answer(store.source(source.name), source, question);
}

/** Prints a report, or writes it to `--output`. Returns whether that was the text for people. */
export async function deliver(
  source: Source,
  question: Question,
  report: Report,
  options: ReportOptions,
  forPeople: (table: { columns: string[]; rows: Row[] }) => string,
): Promise<boolean> {
  const { output } = options;
  // A file's name says what it is to hold, where no flag does.
  const byName = /\.(csv|xlsx|json)$/i.exec(output ?? '')?.[1]?.toLowerCase() as ReportOptions['format'] | undefined;
  const format = options.json ? 'json' : options.format === 'table' ? (byName ?? 'table') : options.format;
  const request = { source: source.name, hasOwners: source.velocity.owner !== undefined, question };
  const text = (): string =>
    format === 'json' ? JSON.stringify(report.body, null, 2) : forPeople(tableOf(request, report.body));
  const content =
    format === 'csv' || format === 'xlsx' ? await exportOf({ ...request, format }, report) : `${text()}\n`;
  if (output === undefined) process.stdout.write(content);
  else
    await writeFile(output, content).catch((error: unknown) =>
      Promise.reject(new OperationalError(`Cannot write ${output}: ${fileProblem(error)}.`)),
    );
  for (const warning of report.warnings) remark(`warning: ${warning}`);
  return format === 'table';
}
