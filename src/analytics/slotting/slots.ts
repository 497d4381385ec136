import type { LayoutSettings } from '../../base/config/layout.ts';
import { FormatError } from '../../base/decode/limits.ts';
import { columnName } from '../../base/decode/table.ts';
import { excerpt, foldedCode } from '../../base/support/text.ts';
import { plural } from '../../base/support/units.ts';
import type { Input } from '../../files/input.ts';
import { Layout, type Point, turned } from './layout.ts';
import type { Stop } from './routes/route.ts';
import { ByCode, type ColumnUse, readTable, type TableHints, type TableRow } from './table-file.ts';

const NUMBERS = ['distance', 'x', 'y', 'effort'];

export interface Slot {
  readonly code: string;
  readonly distance: number;
  readonly point: Stop | undefined;
  /** What its distance exceeds the way on the plan by, as for stairs. */
  readonly climb: number;
  readonly isReserve: boolean;
  readonly zone: string;
  /** What one pick there costs beyond the walk. */
  readonly effort: number;
  /** The most that a SKU may have of each measure, such as its weight. */
  readonly limits: readonly (readonly [measure: string, most: number])[];
}

export interface Slots {
  byCode: ByCode<Slot>;
  all: Slot[];
  /** The measures that any slot limits. */
  measures: string[];
  columns: ColumnUse;
  layout: Layout;
  /** By the column `sku_id`, if there is one: what stands in each slot. */
  contents: Map<Slot, string[]> | undefined;
}

/** `weight` for a column called `max_weight`, `Max Weight` or `maxWeight`; `weight (kg)` where it has a unit. */
function measureOf(column: string): string | undefined {
  const [, name] = /^\s*(?:[mM][aA][xX][\W_]+|[mM]ax(?=[A-Z]))(.+)/.exec(column) ?? [];
  const [, measure = '', unit] = /^(.*?)\s*(?:[([](.*)[)\]])?\s*$/.exec(name ?? '') ?? [];
  return columnName(measure) ? columnName(measure) + (unit ? ` (${columnName(unit)})` : '') : undefined;
}

/** A slot as its row gives it. */
interface SlotRow extends Pick<Slot, 'code' | 'zone' | 'effort' | 'limits' | 'isReserve'> {
  distance: number | undefined;
  point: Point | undefined;
  sequence: string;
}

/** Undefined for a slot that has no place. */
function slotOf(row: TableRow, measureIn: (column: string) => string | undefined): SlotRow | undefined {
  const x = row.number('x', true);
  const y = row.number('y', true);
  const point = x === undefined || y === undefined ? undefined : { x, y };
  const distance = row.number('distance');
  if (distance === undefined && !point) return undefined;
  const limits = row.columns.flatMap((column) => {
    const measure = measureIn(column);
    const most = measure && row.number(column);
    return measure && typeof most === 'number' ? [[measure, most] as const] : [];
  });
  return {
    code: row.text('location_code'),
    distance,
    point,
    sequence: row.text('sequence'),
    isReserve: foldedCode(row.text('type')) === 'reserve',
    zone: foldedCode(row.text('zone')),
    effort: row.number('effort') ?? 0,
    limits,
  };
}

/** A sequence may be numbers or codes. NaN where a slot has none. */
function rankOfSequence(rows: SlotRow[]): (text: string) => number {
  if (rows.every(({ sequence }) => !Number.isNaN(Number(sequence))))
    return (text) => (text === '' ? Number.NaN : Number(text));
  const sorted = rows
    .flatMap(({ sequence }) => sequence || [])
    .sort(new Intl.Collator('en', { numeric: true }).compare);
  const ranks = new Map(sorted.map((text, rank) => [text, rank]));
  return (text) => ranks.get(text) ?? Number.NaN;
}

function layOut(
  rows: SlotRow[],
  { depot: [x = 0, y = 0] = [], crossAisles, aislesAlong }: LayoutSettings,
): { layout: Layout; all: Slot[] } {
  const upright = (point: Point): Point => (aislesAlong === 'x' ? turned(point) : point);
  const depot = upright({ x, y });
  const back = rows.reduce((most, { point }) => Math.max(most, point ? upright(point).y : most), depot.y);
  const layout = new Layout(depot, crossAisles ?? [depot.y, back]);
  const rankOf = rankOfSequence(rows);
  const all = rows.map(({ code, zone, effort, limits, isReserve, ...row }): Slot => {
    const at = row.point && upright(row.point);
    const point = at && { x: at.x, y: at.y, sequence: rankOf(row.sequence) };
    const way = point && layout.between(depot, point);
    const distance = row.distance ?? way ?? 0;
    return { code, zone, effort, limits, isReserve, point, distance, climb: Math.max(0, distance - (way ?? distance)) };
  });
  return { layout, all };
}

export async function readSlots(input: Input, hints: TableHints, settings: LayoutSettings = {}): Promise<Slots> {
  const rows = new Map<string, SlotRow>();
  const skusIn = new Map<string, string[]>();
  const known = new Map<string, string | undefined>();
  const measureIn = (column: string): string | undefined =>
    (known.has(column) ? known : known.set(column, measureOf(column))).get(column);
  const isNumeric = (column: string): boolean => NUMBERS.includes(column) || measureIn(column) !== undefined;
  const names = [...NUMBERS, 'zone', 'sequence', 'type', 'sku_id'];
  let unplaced = false;
  const columns = await readTable(input, hints, { key: 'location_code', names, isNumeric }, (row) => {
    const slot = slotOf(row, measureIn);
    unplaced ||= !slot;
    if (!slot) return;
    const twin = rows.get(slot.code);
    if (twin && JSON.stringify(twin) !== JSON.stringify(slot))
      throw new FormatError(
        `line ${row.line} lists ${excerpt(slot.code, 40)} again, with another distance, zone or limit`,
      );
    rows.set(slot.code, slot);
    if (row.text('sku_id')) skusIn.set(slot.code, [...new Set(skusIn.get(slot.code)).add(row.text('sku_id'))]);
  });
  const has = (column: string): boolean => columns.used.includes(column);
  if (!has('distance') && !(has('x') && has('y')))
    throw new FormatError(
      `it has no column distance, nor x and y. Its header is: ${excerpt([...columns.used, ...columns.ignored].join(', '), 200)}`,
    );
  const { layout, all } = layOut([...rows.values()], settings);
  if (all.length === 0) throw new FormatError('it lists no slot with a distance');
  if (unplaced) hints.warn('some slots have no distance, and are left out');
  const unzoned = all.filter(({ zone }) => zone === '');
  if (unzoned[0] && has('zone'))
    hints.warn(
      `${plural(unzoned.length, 'slot')} with no zone, such as ${excerpt(unzoned[0].code, 40)}, count as one zone. Fill in each row's zone`,
    );
  const byCode = new ByCode<Slot>();
  for (const slot of all) byCode.add(slot.code, slot);
  const contents = skusIn.size > 0 ? new Map(all.map((slot) => [slot, skusIn.get(slot.code) ?? []])) : undefined;
  return {
    byCode,
    all,
    columns,
    layout,
    contents,
    measures: [...new Set(columns.used.flatMap((column) => measureIn(column) ?? []))],
  };
}
