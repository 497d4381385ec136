import { resolve } from 'node:path';
import type { FileSource, MovesAnswer, Question, ReviewAnswer } from '../../../analytics/reports/question.ts';
import { slotNotes } from '../../../analytics/slotting/slot-notes.ts';
import { readCoordinates, type TourRoute } from '../../../base/config/layout.ts';
import { UsageError } from '../../../base/support/errors.ts';
import { round, sum } from '../../../base/support/numbers.ts';
import { formatTable } from '../../../base/support/table.ts';
import { printable } from '../../../base/support/text.ts';
import { plural } from '../../../base/support/units.ts';
import type { Command } from '../invocation.ts';
import { remark } from '../output.ts';
import { ask, deliver, type ReportOptions, scopeOf } from '../report-output.ts';
import type { FileOptions } from '../row-file.ts';
import { withTarget } from '../setup.ts';

const STAYS_SHOWN = 3;

interface Options extends ReportOptions, FileOptions {
  slots?: string;
  items?: string;
  review?: boolean;
  itemsSheet?: string;
  depot?: string;
  crossAisles?: string;
  aislesAlong?: 'x' | 'y';
  route?: TourRoute;
  linesPerTour?: number;
  moveCost?: number;
  limit: number;
}

/** These are estimates, so three digits are plenty. */
const roughly = (value: number): string => value.toLocaleString('en-US', { maximumSignificantDigits: 3 });
const percent = (share: number): string => `${(100 * share).toFixed(1)}%`;
const fileAt = (path: string): FileSource => ({ name: path, path });

function basisText(answer: MovesAnswer | ReviewAnswer): string {
  const { route, window, columns } = answer;
  const floor = 'floor' in answer && answer.floor;
  const layout = floor
    ? ` The depot is at ${floor.depot.x},${floor.depot.y}, and the cross aisles at ${floor.cross_aisles.join(', ')}.`
    : '';
  const walk = route === 'per-pick' ? 'one walk for each pick' : `${route} tours`;
  const items = columns.items ? `, and from the items file: ${columns.items.used.join(', ')}` : '';
  return `By ${walk}, from ${window.first} to ${window.last}.${layout} Read from the slots file: ${columns.slots.used.join(', ')}${items}.`;
}

function planSummary(plan: MovesAnswer): string {
  const { moves, check, stays, cost_per_day: cost } = plan;
  const saving = sum(moves.map((move) => move.saving_per_day));
  const promise = `${plural(moves.length, 'swap')} should save ${percent(saving / cost)} of the walk: ${roughly(saving)} of ${roughly(cost)} a day, in the unit of the slots file.`;
  const tested =
    check.saving_share === null
      ? 'There is no back-test, since a half of the window has no picks.'
      : `Back-test: swaps chosen on the first half of the window save ${percent(check.saving_share)} in the second. A plain ABC re-sort of as many SKUs saves ${percent(check.abc_share ?? 0)}.`;
  const reasons = stays
    .slice(0, STAYS_SHOWN)
    .map(({ sku_id, owner, picks, reason }) =>
      printable(`  ${sku_id}${owner ? ` of ${owner}` : ''} (${plural(picks, 'pick')}): ${reason}`),
    );
  const verdict = moves.length > 0 ? [promise, tested] : ['No swap shortens the walk by more than chance.'];
  return [...verdict, basisText(plan), ...(reasons.length > 0 ? ['The busiest SKUs that stay:', ...reasons] : [])].join(
    '\n',
  );
}

function reviewSummary(review: ReviewAnswer): string {
  const { moved, saving_per_day: saving, saving_share: share } = review;
  const saved = `${plural(moved.length, 'SKU')} moved. Against the old slots that saves ${percent(share ?? 0)} of the walk: ${roughly(saving)} a day.`;
  return `${moved.length > 0 ? saved : 'No SKU changed its slot in this window.'}\n${basisText(review)}`;
}

function planTable({ moves }: MovesAnswer): string {
  const rows = moves.map((move) => ({
    ...move,
    swap_with: move.swap_with ?? '-',
    saving_per_day: Number(move.saving_per_day.toPrecision(3)),
    distance: `${round(move.from_distance, 1)} → ${round(move.to_distance, 1)}`,
    note: slotNotes(move).join('; '),
  }));
  const optional = ['payback_days', 'owner', 'swap_owner'].filter((column) => column in (moves[0] ?? {}));
  return formatTable(
    ['sku_id', 'from', 'to', 'swap_with', 'saving_per_day', 'picks', 'swap_picks', 'distance', ...optional, 'note'],
    rows,
  );
}

export const moves: Command<Options> = (invocation) =>
  withTarget(invocation, async (target, store, { signal }) => {
    const { options } = invocation;
    const { source } = target;
    const {
      slots = source.velocity.slots,
      items = source.velocity.items,
      review,
      sheet,
      decimal,
      encoding,
      route,
      linesPerTour,
      limit,
      moveCost,
    } = options;
    if (slots === undefined)
      throw new UsageError('Give --slots: a CSV or workbook with the columns location_code and distance, or x and y.');
    const isOutput = (path: string | undefined): boolean =>
      path !== undefined && resolve(path) === resolve(options.output ?? '');
    if ([slots, items].some(isOutput))
      throw new UsageError(`--output would overwrite ${options.output}, which is an input.`);
    const files = {
      slots: fileAt(slots),
      items: items === undefined ? undefined : fileAt(items),
      sheet,
      decimal,
      encoding,
    };
    const question: Question = {
      ...scopeOf(target, options),
      kind: review ? 'review' : 'moves',
      ...files,
      itemsSheet: options.itemsSheet,
      depot: readCoordinates('depot', options.depot),
      crossAisles: readCoordinates('cross aisles', options.crossAisles),
      aislesAlong: options.aislesAlong,
      route,
      linesPerTour,
      limit,
      moveCost,
    };
    const report = await ask(store, source, question, signal);
    const summary = review ? reviewSummary(report.body as ReviewAnswer) : planSummary(report.body as MovesAnswer);
    const wasText = await deliver(source, question, report, options, ({ columns, rows }) => {
      const table = (): string => (review ? formatTable(columns, rows) : planTable(report.body as MovesAnswer));
      return rows.length > 0 ? summary.replace(/\n/, () => `\n\n${table()}\n\n`) : summary;
    });
    if (!wasText && !options.json && options.format !== 'json') remark(summary);
    return 0;
  });
