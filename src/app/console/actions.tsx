// Every button that does something: one action at a time, and its result where it cannot be missed.
import type { ComponentChildren, VNode } from 'preact';
import { SECOND } from '../../base/support/units.ts';
import { jsonOf, NoAnswerYet, type RequestOptions, reloadAll, request, SLOW_MS } from './api.ts';
import { Shared } from './shared.ts';

const RESULT_SHOWN_MS = 15 * SECOND;

export type Result = { text: string; tone: 'good' | 'warn' | 'bad' };
const running = new Shared<string | undefined>(undefined);
const result = new Shared<Result | undefined>(undefined);

function show(shown: Result | undefined): void {
  result.set(shown);
  setTimeout(() => result.value === shown && result.set(undefined), RESULT_SHOWN_MS);
}

function failureOf(name: string, error: Error): Result {
  if (error instanceof NoAnswerYet)
    return { text: `${name} has had no answer, and may still take effect.`, tone: 'warn' };
  return { text: `${name} failed: ${error.message}`, tone: 'bad' };
}

export async function post<T>(path: string, timeout?: number): Promise<T> {
  const [content] = await request(path, { method: 'POST', timeout }).finally(reloadAll);
  return jsonOf<T>(content);
}

export async function download(path: string, { body }: Pick<RequestOptions, 'body'>): Promise<undefined> {
  const [content, headers] = await request(path, { body, timeout: SLOW_MS });
  const [, name = 'pickpace'] = /filename="(.*)"/.exec(headers.get('content-disposition') ?? '') ?? [];
  // The mark tells Excel that the text is UTF-8.
  const href = URL.createObjectURL(
    name.endsWith('.csv') ? new Blob(['\ufeff', content], { type: 'text/csv' }) : content,
  );
  Object.assign(document.createElement('a'), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 10 * SECOND);
}

interface Props {
  /** Names the action while it runs, and in its failure. */
  name: string;
  /** What to confirm first. */
  question?: string | undefined;
  work(): Promise<Result | string | undefined>;
  label?: string;
  primary?: boolean;
  disabled?: boolean;
  children: ComponentChildren;
}

export function ActionButton({ name, question, work, label, primary, disabled, children }: Props): VNode {
  const busy = running.use() !== undefined;
  const run = async (event: MouseEvent): Promise<void> => {
    // The second click of a double click may land on a button that the first has put there.
    if (event.detail > 1 || running.value !== undefined || (question !== undefined && !confirm(question))) return;
    running.set(name);
    show(undefined);
    const outcome = await work().catch((error: Error) => failureOf(name, error));
    show(typeof outcome === 'string' ? { text: outcome, tone: 'good' } : outcome);
    running.set(undefined);
  };
  return (
    <button
      type="button"
      class={primary ? 'primary' : undefined}
      aria-label={label}
      disabled={busy || disabled}
      onClick={run}
    >
      {children}
    </button>
  );
}

export function ActionResult(): VNode {
  const name = running.use();
  const shown = result.use();
  return (
    <div class="toast" role="status">
      {name && <p class="notice calm">{name}…</p>}
      {shown && (
        <p class={`notice ${shown.tone}`}>
          <span>{shown.text}</span>
          <button type="button" class="quiet" onClick={() => result.set(undefined)}>
            Close
          </button>
        </p>
      )}
    </div>
  );
}
