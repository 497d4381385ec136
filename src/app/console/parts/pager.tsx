import type { ComponentChildren, VNode } from 'preact';
import { useParameter } from '../address.ts';
import { number } from '../format.ts';

export function Pager({
  first,
  size,
  total,
  onTurn,
}: {
  first: number;
  size: number;
  total: number;
  onTurn(by: 1 | -1): void;
}): VNode {
  return (
    <nav class="pager" aria-label="Pages">
      <span>
        {number(first + 1)}–{number(Math.min(total, first + size))} of {number(total)}
      </span>
      <button type="button" disabled={first === 0} onClick={() => onTurn(-1)}>
        Previous
      </button>
      <button type="button" disabled={first + size >= total} onClick={() => onTurn(1)}>
        Next
      </button>
    </nav>
  );
}

/**
 * The page that the address names, counted from 0, or the last if the list has shrunk.
 * `name` tells a page's lists apart.
 */
export function usePage(name: string, total: number, size: number): [page: number, turn: (by: number) => void] {
  const [text, set] = useParameter(`${name}_page`);
  const last = Math.max(0, Math.ceil(total / size) - 1);
  const page = Math.min(Math.max(0, Math.floor(Number(text) || 1) - 1), last);
  return [page, (by) => set(page + by > 0 ? String(page + by + 1) : '')];
}

export function Paged<T>({
  name,
  items,
  size,
  children,
}: {
  name: string;
  items: T[];
  size: number;
  children(page: T[]): ComponentChildren;
}): VNode {
  const [page, turn] = usePage(name, items.length, size);
  return (
    <>
      {children(items.slice(page * size, (page + 1) * size))}
      {items.length > size && <Pager first={page * size} size={size} total={items.length} onTurn={turn} />}
    </>
  );
}
