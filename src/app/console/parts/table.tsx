import type { ComponentChildren, VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import { useParameter } from '../address.ts';
import { number } from '../format.ts';
import { Paged } from './pager.tsx';
import { Text } from './text.tsx';

type Value = string | number | null;

export interface Column<T> {
  title: string;
  hint?: string;
  numeric?: boolean;
  /** For sentences. */
  wraps?: boolean;
  /** What it sorts by, and shows where there is no `cell`. */
  value?(row: T): Value;
  cell?(row: T): ComponentChildren;
}

const collator = new Intl.Collator('en', { numeric: true });
const show = (value: Value = null, wraps = false): ComponentChildren =>
  typeof value === 'string' ? <Text text={value} most={wraps ? 400 : undefined} /> : number(value);

/** Rows without a value come last in either order. */
function sorted<T>(rows: T[], valueIn: (row: T) => Value, descending: boolean): T[] {
  return rows.toSorted((first, second) => {
    const a = valueIn(first);
    const b = valueIn(second);
    if (a === null || b === null) return Number(a === null) - Number(b === null);
    return (
      (typeof a === 'number' && typeof b === 'number' ? a - b : collator.compare(String(a), String(b))) *
      (descending ? -1 : 1)
    );
  });
}

interface Props<T> {
  /** Tells its order and its page from those of other tables, in the address. */
  name: string;
  rows: T[];
  columns: Column<T>[];
  size: number;
  keyOf(row: T): string;
}

export function Table<T>({ name, rows, columns, size, keyOf }: Props<T>): VNode {
  // A column's title, with a minus in front for the descending order.
  const [sort, setSort] = useParameter(`${name}_sort`);
  const order = { title: sort.replace(/^-/, ''), descending: sort.startsWith('-') };
  const valueIn = columns.find(({ title }) => title === order.title)?.value;
  const items = useMemo(() => (valueIn ? sorted(rows, valueIn, order.descending) : rows), [rows, sort]);
  const align = (column: Column<T>): string | undefined =>
    column.numeric ? 'numeric' : column.wraps ? 'wraps' : undefined;
  const sortBy = ({ title, numeric = false }: Column<T>): void => {
    const descending = order.title === title ? !order.descending : numeric;
    setSort(`${descending ? '-' : ''}${title}`);
  };
  const direction = order.descending ? 'descending' : 'ascending';
  return (
    <Paged name={name} items={items} size={size}>
      {(page) => (
        <div class="scroll">
          <table>
            <thead>
              <tr>
                {columns.map((column) => (
                  <th
                    key={column.title}
                    scope="col"
                    class={align(column)}
                    title={column.hint}
                    aria-sort={order.title === column.title ? direction : undefined}
                  >
                    {column.value ? (
                      <button type="button" onClick={() => sortBy(column)}>
                        {column.title}
                      </button>
                    ) : (
                      column.title
                    )}
                  </th>
                ))}
              </tr>
            </thead>
            <tbody>
              {page.map((row) => (
                <tr key={keyOf(row)}>
                  {columns.map((column) => (
                    <td key={column.title} class={align(column)}>
                      {column.cell ? column.cell(row) : show(column.value?.(row), column.wraps)}
                    </td>
                  ))}
                </tr>
              ))}
            </tbody>
          </table>
        </div>
      )}
    </Paged>
  );
}
