import { type ComponentChildren, createContext, type VNode } from 'preact';
import { useContext } from 'preact/hooks';
import { sentence } from '../../../base/support/units.ts';
import { type Loaded, reloadAll } from '../api.ts';
import { clock } from '../format.ts';
import { Badge, type Tone } from './basics.tsx';

/** True while the page's own banner says that the daemon or Redis is away. No part need say it again. */
export const OutageIsShown = createContext(false);

/** A verdict on the present, which old facts cannot give. */
export function LiveBadge({ tone, label }: { tone: Tone; label: string }): VNode {
  return useContext(OutageIsShown) ? <Badge tone="idle">Unknown</Badge> : <Badge tone={tone}>{label}</Badge>;
}

/** The readers of files advise the command's flags. On a page, these controls do the same. */
const inPageWords = (text: string): string =>
  text
    .replaceAll('--sheet', '"Sheet"')
    .replaceAll('--decimal', '"Decimal mark"')
    .replaceAll('--encoding', '"Encoding"');

export function Failure({ of: { error, at } }: { of: Loaded<unknown> }): VNode {
  return (
    <p class="notice bad" role="alert">
      <span>
        {sentence(inPageWords(error?.message ?? ''))} {at !== undefined && `What is shown is from ${clock(at)}.`}
      </span>
      <button type="button" onClick={reloadAll}>
        Try again
      </button>
    </p>
  );
}

interface Props<T> {
  from: Loaded<T>;
  /** Warnings that the page already shows. */
  known?: string[] | undefined;
  children(data: T): ComponentChildren;
}

/** Shows what has loaded, greyed while it cannot be refreshed. */
export function Loading<T>({ from, known = [], children }: Props<T>): VNode {
  const { data, error, warnings = [] } = from;
  const isToldAlready = useContext(OutageIsShown) && error?.isOutage;
  const news = warnings.filter((warning) => !known.includes(warning));
  return (
    <>
      {error && !isToldAlready && <Failure of={from} />}
      {data === undefined && !error && (
        <p class="empty" role="status">
          Loading…
        </p>
      )}
      {news.map((warning) => (
        <p key={warning} class="notice warn">
          {inPageWords(warning)}
        </p>
      ))}
      {data !== undefined && <div class={error && !isToldAlready ? 'loaded stale' : 'loaded'}>{children(data)}</div>}
    </>
  );
}
