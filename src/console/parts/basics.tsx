import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Action, Loaded } from '../api.ts';
import { number } from '../format.ts';

export type Tone = 'good' | 'calm' | 'warn' | 'bad' | 'idle';

export function Badge({ tone, children }: { tone: Tone; children: ComponentChildren }): VNode {
  return <span class={`badge ${tone}`}>{children}</span>;
}

export function Stat({ label, value, note }: { label: string; value: string; note?: string | undefined }): VNode {
  return (
    <div class="stat">
      <dt>{label}</dt>
      <dd>
        {value} {note && <small>{note}</small>}
      </dd>
    </div>
  );
}

export function Empty({ title, children }: { title: string; children?: ComponentChildren }): VNode {
  return (
    <div class="empty">
      <strong>{title}</strong>
      {children && <p>{children}</p>}
    </div>
  );
}

/** Shows what has loaded, and says so plainly while nothing has, or the latest try failed. */
export function Loading<T>({ from, children }: { from: Loaded<T>; children(data: T): ComponentChildren }): VNode {
  const { data, error, reload } = from;
  return (
    <>
      {error && (
        <p class="notice bad" role="alert">
          <span>
            {error.message} {data !== undefined && 'What is shown may be out of date.'}
          </span>
          <button type="button" onClick={reload}>
            Try again
          </button>
        </p>
      )}
      {data === undefined && !error && (
        <p class="empty" role="status">
          Loading…
        </p>
      )}
      {data !== undefined && children(data)}
    </>
  );
}

export function Outcome({ of: { outcome } }: { of: Action }): VNode {
  return <div role="status">{outcome && <p class={`notice ${outcome.failed ? 'bad' : 'good'}`}>{outcome.text}</p>}</div>;
}

export function Search({ label, value, onChange }: { label: string; value: string; onChange(value: string): void }): VNode {
  return (
    <input type="search" aria-label={label} placeholder={label} value={value} onInput={(event) => onChange(event.currentTarget.value)} />
  );
}

export function Choice(props: {
  label: string;
  value: string;
  options: [value: string, text: string][];
  onChange(value: string): void;
}): VNode {
  return (
    <select aria-label={props.label} value={props.value} onChange={(event) => props.onChange(event.currentTarget.value)}>
      {props.options.map(([value, text]) => (
        <option key={value} value={value}>
          {text}
        </option>
      ))}
    </select>
  );
}

/** Shows a long list a page at a time. Give it a new `key` to go back to the first page. */
export function Paged<T>({ items, size, children }: { items: T[]; size: number; children(page: T[]): ComponentChildren }): VNode {
  const [wanted, setPage] = useState(0);
  const last = Math.max(0, Math.ceil(items.length / size) - 1);
  const page = Math.min(wanted, last);
  return (
    <>
      {children(items.slice(page * size, (page + 1) * size))}
      {last > 0 && (
        <nav class="pager" aria-label="Pages">
          <span>
            {number(page * size + 1)}–{number(Math.min(items.length, (page + 1) * size))} of {number(items.length)}
          </span>
          <button type="button" disabled={page === 0} onClick={() => setPage(page - 1)}>
            Previous
          </button>
          <button type="button" disabled={page === last} onClick={() => setPage(page + 1)}>
            Next
          </button>
        </nav>
      )}
    </>
  );
}
