import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Json } from '../../../base/support/json.ts';
import { plural } from '../../../base/support/units.ts';
import type { DeadLetter } from '../../../polling/repair/dead-letters.ts';
import { Text } from './text.tsx';

/** A folded payload shows its first lines, and these many on either side of each of its first errors. */
const FIRST_LINES = 30;
const LINES_ROUND_ERROR = 5;
const ERRORS_SHOWN = 5;
const VALUE_SHOWN = 300;

interface Line {
  /** Undefined for a closing bracket. */
  path: string | undefined;
  depth: number;
  name?: string | undefined;
  text: string;
}

function linesOf(value: Json, path: string[], name?: string): Line[] {
  const place = { path: path.join('.') || 'root', depth: path.length, name };
  if (typeof value !== 'object' || value === null || Object.keys(value).length === 0)
    return [{ ...place, text: JSON.stringify(value) }];
  const isList = Array.isArray(value);
  const inner = Object.entries(value).flatMap(([key, item]) =>
    linesOf(item, [...path, key], isList ? undefined : JSON.stringify(key)),
  );
  return [
    { ...place, text: isList ? '[' : '{' },
    ...inner,
    { path: undefined, depth: path.length, text: isList ? ']' : '}' },
  ];
}

/** The line of an error's field, or else of the nearest object round it, as for a field that is missing. */
function lineOf(lines: Line[], path: string): number {
  const at = lines.findIndex((line) => line.path === path);
  return at >= 0 || !path.includes('.') ? at : lineOf(lines, path.slice(0, path.lastIndexOf('.')));
}

/** A dead letter's payload, with each error beside the field that caused it. */
export function Payload({ letter: { payload, errors } }: { letter: DeadLetter }): VNode {
  const [unfolded, setUnfolded] = useState(false);
  const lines = linesOf(payload, []);
  const places = errors.map((error) => lineOf(lines, error.payload_path));
  const saidAt = (line: number): string =>
    errors.flatMap(({ field, message }, at) => (places[at] === line ? `${field} ${message}` : [])).join('; ');
  const isShown = (at: number): boolean =>
    unfolded ||
    at < FIRST_LINES ||
    places.slice(0, ERRORS_SHOWN).some((place) => Math.abs(place - at) <= LINES_ROUND_ERROR);
  const show = ({ depth, name, text }: Line, at: number): VNode | null => {
    if (!isShown(at)) return isShown(at - 1) ? <span key={at}>…</span> : null;
    const Tag = places.includes(at) ? 'mark' : 'span';
    return (
      <Tag key={at}>
        {'  '.repeat(depth)}
        {name && <Text text={name} />}
        {name && ': '}
        <Text text={text} most={VALUE_SHOWN} />
        {Tag === 'mark' && <em> ← {saidAt(at)}</em>}
      </Tag>
    );
  };
  return (
    <pre class="payload">
      {lines.map(show)}
      {places.includes(-1) && (
        <mark>
          <em>{saidAt(-1)}</em>
        </mark>
      )}
      {!lines.every((_, at) => isShown(at)) && (
        <button type="button" class="quiet" onClick={() => setUnfolded(true)}>
          Show all {plural(lines.length, 'line')}
        </button>
      )}
    </pre>
  );
}
