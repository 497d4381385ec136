import { createHash } from 'node:crypto';
import { stat } from 'node:fs/promises';
import { type ExportRequest, exportName } from '../../analytics/reports/export.ts';
import { AnalysisPool } from '../../analytics/reports/pool.ts';
import type { FileSource, Question } from '../../analytics/reports/question.ts';
import { RecentReports } from '../../analytics/reports/recent-reports.ts';
import type { PackedReport } from '../../analytics/reports/task.ts';
import { catchUp } from '../../analytics/velocity/history.ts';
import { VelocityStore } from '../../analytics/velocity/velocity-store.ts';
import { readWindow } from '../../analytics/velocity/window.ts';
import { digestOf } from '../../base/support/text.ts';
import { MINUTE } from '../../base/support/units.ts';
import { Bytes, type Call, NotFound, parameter } from './route.ts';

const TYPES = {
  csv: 'text/csv; charset=utf-8',
  xlsx: 'application/vnd.openxmlformats-officedocument.spreadsheetml.sheet',
};

export const windowParameters = {
  window: parameter('Whole days. Default: 30d, or since the first record if that is less.'),
  as_of: parameter("The window's last day: a date, yesterday, -7d, or last. Default: today."),
  owner: parameter("Only this owner's SKUs, under velocity.owner."),
};
export const listParameters = {
  ...windowParameters,
  format: parameter('Default: json.', { enum: ['json', 'csv', 'xlsx'] }),
  report: parameter(
    'The header Pickpace-Report of an answer to the same question. For 10 minutes, this gives that very result.',
  ),
};

export function scopeOf({ target, query }: Call): Pick<Question, 'window' | 'owner'> {
  return {
    window: readWindow(target().source, query.window || undefined, query.as_of || undefined),
    owner: query.owner || undefined,
  };
}

async function versionOf(file: FileSource | undefined): Promise<unknown> {
  if (file && 'bytes' in file) return createHash('sha256').update(file.bytes).digest('hex');
  const facts = file && (await stat(file.path).catch(() => undefined));
  return [file?.path, facts?.size, facts?.mtimeMs];
}

/** Answers the routes' questions about velocity and moves, outside the daemon's own process. */
export class Analysis {
  readonly #pool = new AnalysisPool();
  readonly #recent = new RecentReports();

  async answer(call: Call, question: Question): Promise<Bytes> {
    const { source } = call.target();
    const { format, search, abc } = call.query;
    const report = await this.#report(call, question);
    if (report.body.length === 0) throw new NotFound('That SKU has neither picks nor stock in this window.');
    call.warn(report.warnings);
    if (format !== 'csv' && format !== 'xlsx') return new Bytes(report.body, 'application/json; charset=utf-8');
    const request: ExportRequest = {
      source: source.name,
      hasOwners: source.velocity.owner !== undefined,
      question,
      format,
      filter: { search, abc },
    };
    const { body } = await this.#pool.run({ kind: 'export', request, report }, call.signal);
    return new Bytes(body, TYPES[format], exportName(request, report));
  }

  async #report(call: Call, question: Question): Promise<PackedReport> {
    const { store, signal, query } = call;
    const { source } = call.target();
    const { name, velocity, schedule } = source;
    const files = 'slots' in question ? [await versionOf(question.slots), await versionOf(question.items)] : [];
    const asked = digestOf([
      name,
      velocity,
      schedule.zone.name,
      { ...question, slots: undefined, items: undefined },
      files,
    ]);
    const shown = query.report?.startsWith(asked) ? this.#recent.get(query.report) : undefined;
    if (shown) return shown;
    await catchUp(store.source(name), source, signal);
    // Stays in stock grow with the time, even while nothing is published.
    const id =
      asked + digestOf([await new VelocityStore(store.source(name)).positions(), Math.floor(Date.now() / MINUTE)]);
    const task = {
      redis: store.settings,
      socket: store.socket,
      source: { name, velocity, zone: schedule.zone.name },
      question,
    };
    const report = this.#recent.get(id) ?? (await this.#pool.run({ kind: 'answer', ...task }, signal));
    this.#recent.put(id, report);
    call.header('pickpace-report', id);
    return report;
  }
}
