import type { Question } from '../../../analytics/reports/question.ts';
import { VelocityFold } from '../../../analytics/velocity/fold.ts';
import { whereThePicksAre } from '../../../analytics/velocity/history.ts';
import { UsageError } from '../../../base/support/errors.ts';
import { formatTable, type Row } from '../../../base/support/table.ts';
import type { Command } from '../invocation.ts';
import { remark } from '../output.ts';
import { ask, deliver, type ReportOptions, scopeOf } from '../report-output.ts';
import { withTarget } from '../setup.ts';

const withPercent = (row: Row): Row =>
  typeof row.share === 'number' ? { ...row, share: `${(row.share * 100).toFixed(2).padStart(5)}%` } : row;

export const velocity: Command<ReportOptions & { by: 'sku' | 'location'; movers?: boolean; recount?: boolean }> = (
  invocation,
) =>
  withTarget(invocation, async (target, store, { signal }) => {
    const { options } = invocation;
    const { source } = target;
    if (options.movers && options.by !== 'sku')
      throw new UsageError('--movers lists SKUs, so it cannot stand beside --by location.');
    const question: Question = {
      ...scopeOf(target, options),
      kind: 'table',
      view: options.movers ? 'movers' : options.by,
    };
    if (options.recount) await new VelocityFold(store.source(source.name), source).rewind();
    const report = await ask(store, source, question, signal);
    await deliver(source, question, report, options, ({ columns, rows }) =>
      formatTable(columns, rows.map(withPercent)),
    );
    const nothing = options.movers ? 'No SKU changed class by more than chance' : 'Nothing in this window';
    if ((report.body as Row[]).length === 0)
      remark(`${nothing}. ${await whereThePicksAre(store.source(source.name), source)}`);
    return 0;
  });
