import { UsageError } from '../../support/errors.ts';
import { formatCsv, formatTable, type Row } from '../../support/table.ts';
import { daysWithPicks, queryVelocity } from '../../velocity/query.ts';
import { COLUMNS } from '../../velocity/tables.ts';
import { readWindow } from '../../velocity/window.ts';
import type { Command } from '../invocation.ts';
import { remark, report } from '../output.ts';
import { withTarget } from '../setup.ts';

interface Options {
  by: 'sku' | 'location';
  movers?: boolean;
  window: string;
  asOf?: string;
  format: 'table' | 'json' | 'csv';
}

const withPercent = (row: Row): Row =>
  typeof row.share === 'number' ? { ...row, share: `${(row.share * 100).toFixed(2).padStart(5)}%` } : row;

export const velocity: Command<Options> = (invocation) =>
  withTarget(invocation, async ({ source, endpoint }, store, { signal }) => {
    const { options } = invocation;
    if (endpoint) throw new UsageError(`Velocity covers a whole source. Ask for ${source.name}.`);
    if (options.movers && options.by !== 'sku') throw new UsageError('--movers lists SKUs, so it cannot stand beside --by location.');
    const view = options.movers ? 'movers' : options.by;
    const state = store.source(source.name);
    const rows = await queryVelocity(state, source, view, readWindow(source, options.window, options.asOf), signal);
    if (options.format === 'csv' && !options.json) process.stdout.write(formatCsv(COLUMNS[view], rows));
    else report(options.json || options.format === 'json', rows, () => formatTable(COLUMNS[view], rows.map(withPercent)));
    if (rows.length > 0) return 0;
    const { first, last } = await daysWithPicks(state, source, signal);
    remark(
      last
        ? `Nothing in this window. The picks run from ${first} to ${last}; see --as-of and --window.`
        : 'No picks have been published yet.',
    );
    return 0;
  });
