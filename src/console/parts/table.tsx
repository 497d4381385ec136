import type { ComponentChildren, VNode } from 'preact';
import { Paged } from './basics.tsx';

export interface Column<T> {
  title: string;
  hint?: string;
  numeric?: boolean;
  cell(row: T): ComponentChildren;
}

export function Table<T>({ rows, columns, size, keyOf }: { rows: T[]; columns: Column<T>[]; size: number; keyOf(row: T): string }): VNode {
  const align = (column: Column<T>): string | undefined => (column.numeric ? 'numeric' : undefined);
  return (
    <Paged items={rows} size={size}>
      {(page) => (
        <div class="scroll">
          <table>
            <thead>
              <tr>
                {columns.map((column) => (
                  <th key={column.title} scope="col" class={align(column)} title={column.hint}>
                    {column.title}
                  </th>
                ))}
              </tr>
            </thead>
            <tbody>
              {page.map((row) => (
                <tr key={keyOf(row)}>
                  {columns.map((column) => (
                    <td key={column.title} class={align(column)}>
                      {column.cell(row)}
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
