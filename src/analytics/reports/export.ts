import { formatCsv, type Row } from '../../base/support/table.ts';
import type { Move } from '../slotting/moves.ts';
import type { Moved } from '../slotting/review.ts';
import { COLUMNS } from '../velocity/tables.ts';
import type { MovesAnswer, Question, Report, ReviewAnswer } from './question.ts';

const MOVE_COLUMNS = [
  ...['sku_id', 'from', 'to', 'swap_with', 'saving_per_day'],
  ...['picks', 'swap_picks', 'from_distance', 'to_distance', 'to_state', 'from_shared_with', 'to_shared_with'],
] as (keyof Move)[];
const MOVED_COLUMNS: (keyof Moved)[] = ['sku_id', 'from', 'to', 'on', 'saving_per_day'];
/** Left empty, for the floor to fill in. */
const SIGN_OFF = ['done_by', 'done_on', 'remarks'];

export type ExportFormat = 'csv' | 'xlsx';

/** Narrows a list of SKUs as the console does. */
export interface RowFilter {
  search?: string | undefined;
  abc?: string | undefined;
}

export interface ExportRequest {
  source: string;
  hasOwners: boolean;
  question: Question;
  format: ExportFormat;
  filter?: RowFilter;
}

/**
 * A report's list. Its columns depend on the question and the config alone, so that files of many days can be stacked.
 */
export function tableOf(
  { question, hasOwners }: Pick<ExportRequest, 'question' | 'hasOwners'>,
  body: unknown,
): { columns: string[]; rows: Row[] } {
  const owner = hasOwners ? ['owner'] : [];
  switch (question.kind) {
    case 'table':
      return {
        columns: [
          ...COLUMNS[question.view],
          ...(question.view === 'location' ? [] : owner),
          ...(question.view === 'sku' ? ['current_location'] : []),
        ],
        rows: body as Row[],
      };
    case 'moves': {
      const payback = question.moveCost === undefined ? [] : ['payback_days'];
      return {
        columns: [...MOVE_COLUMNS, ...payback, ...owner, ...(hasOwners ? ['swap_owner'] : []), 'set'],
        rows: (body as MovesAnswer).moves,
      };
    }
    case 'review':
      return { columns: [...MOVED_COLUMNS, ...owner], rows: (body as ReviewAnswer).moved };
    case 'sku':
      throw new Error('One SKU is no list.');
  }
}

function matches(row: Row, { search = '', abc }: RowFilter): boolean {
  const wanted = search.trim().toLowerCase();
  const isFound =
    wanted === '' ||
    [row.sku_id, row.location_code, row.owner].some((text) =>
      String(text ?? '')
        .toLowerCase()
        .includes(wanted),
    );
  return isFound && (!abc || row.abc === abc);
}

export function exportName({ source, question, format }: ExportRequest, { window }: Pick<Report, 'window'>): string {
  const owner = question.owner === undefined ? '' : `-${question.owner.replace(/\W+/g, '_').slice(0, 40)}`;
  return `${source}${owner}-${question.kind === 'table' ? question.view : question.kind}-${window.last}.${format}`;
}

export async function exportOf(request: ExportRequest, { body, window, warnings }: Report): Promise<Buffer> {
  const { source, question, format, filter = {} } = request;
  const table = tableOf(request, body);
  const origin = { source, window_first: window.first, window_last: window.last };
  const columns = [...table.columns, ...Object.keys(origin)];
  const rows = table.rows.filter((row) => matches(row, filter)).map((row) => ({ ...row, ...origin }));
  if (format === 'csv') return Buffer.from(formatCsv(columns, rows));
  const route =
    question.kind === 'table'
      ? []
      : [`Savings are in the unit of the slots file, under the route ${(body as MovesAnswer).route}.`];
  const notes = [
    `${source}${question.owner === undefined ? '' : `, owner ${question.owner}`}, from ${window.first} to ${window.last}.`,
    ...route,
    ...warnings,
  ];
  const { writeWorkbook } = await import('../../files/workbook-writer.ts');
  return writeWorkbook([
    {
      name: question.kind === 'table' ? question.view : question.kind,
      columns: question.kind === 'moves' ? [...columns, ...SIGN_OFF] : columns,
      rows,
    },
    { name: 'notes', columns: ['note'], rows: notes.map((note) => ({ note })) },
  ]);
}
