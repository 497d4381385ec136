import { FormatError } from '../../base/decode/limits.ts';
import { columnName } from '../../base/decode/table.ts';
import { excerpt, foldedCode } from '../../base/support/text.ts';
import { plural } from '../../base/support/units.ts';
import type { Input } from '../../files/input.ts';
import { ByCode, type ColumnUse, readTable, type TableHints, type TableRow } from './table-file.ts';

const NUMBERS = ['distance', 'x', 'y', 'effort'];

/** `x` is an aisle's centre line, and `y` the way into it. The depot is at (0, 0). */
export interface Point {
  readonly x: number;
  readonly y: number;
}

export interface Slot {
  readonly code: string;
  readonly distance: number;
  readonly point: Point | undefined;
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
}

/** `weight` for a column called `max_weight`, `Max Weight` or `maxWeight`. */
function measureOf(column: string): string | undefined {
  const [, name] = /^\s*(?:[mM][aA][xX][\W_]+|[mM]ax(?=[A-Z]))(.+)/.exec(column) ?? [];
  return name === undefined ? undefined : columnName(name) || undefined;
}

/** Undefined for a slot that has no place. */
function slotOf(row: TableRow, measureIn: (column: string) => string | undefined): Slot | undefined {
  const x = row.number('x');
  const y = row.number('y');
  const point = x === undefined || y === undefined ? undefined : { x, y };
  const distance = row.number('distance') ?? (point && point.x + point.y);
  if (distance === undefined) return undefined;
  const limits = row.columns.flatMap((column) => {
    const measure = measureIn(column);
    const most = measure && row.number(column);
    return measure && typeof most === 'number' ? [[measure, most] as const] : [];
  });
  return {
    code: row.text('location_code'),
    distance,
    point,
    zone: foldedCode(row.text('zone')),
    effort: row.number('effort') ?? 0,
    limits,
  };
}

export async function readSlots(input: Input, hints: TableHints): Promise<Slots> {
  const byCode = new ByCode<Slot>();
  const known = new Map<string, string | undefined>();
  const measureIn = (column: string): string | undefined =>
    (known.has(column) ? known : known.set(column, measureOf(column))).get(column);
  const isNumeric = (column: string): boolean => NUMBERS.includes(column) || measureIn(column) !== undefined;
  let unplaced = false;
  const columns = await readTable(
    input,
    hints,
    { key: 'location_code', names: [...NUMBERS, 'zone'], isNumeric },
    (row) => {
      const slot = slotOf(row, measureIn);
      const twin = slot && byCode.add(slot.code, slot);
      unplaced ||= !slot;
      if (twin && JSON.stringify(twin) !== JSON.stringify(slot))
        throw new FormatError(
          `line ${row.line} lists ${excerpt(slot.code, 40)} again, with another distance, zone or limit`,
        );
    },
  );
  const has = (column: string): boolean => columns.used.includes(column);
  if (!has('distance') && !(has('x') && has('y')))
    throw new FormatError(
      `it has no column distance, nor x and y. Its header is: ${excerpt([...columns.used, ...columns.ignored].join(', '), 200)}`,
    );
  const all = [...byCode.exact.values()];
  if (all.length === 0) throw new FormatError('it lists no slot with a distance');
  if (unplaced) hints.warn('some slots have no distance, and are left out');
  const unzoned = all.filter(({ zone }) => zone === '');
  if (unzoned[0] && has('zone'))
    hints.warn(
      `${plural(unzoned.length, 'slot')} with no zone, such as ${excerpt(unzoned[0].code, 40)}, count as one zone. Fill in each row's zone`,
    );
  return { byCode, all, columns, measures: [...new Set(columns.used.flatMap((column) => measureIn(column) ?? []))] };
}
