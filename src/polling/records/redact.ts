import { createHmac } from 'node:crypto';
import type { Redaction } from '../../base/config/settings.ts';
import { asText, isObject, type Json } from '../../base/support/json.ts';

const MASK = '***';

function redactAt(
  value: Json | undefined,
  path: string[],
  action: Redaction['action'] | 'hash_once',
  secret: string,
): void {
  if (Array.isArray(value)) {
    for (const item of value) redactAt(item, path, action, secret);
    return;
  }
  if (!isObject(value)) return;
  // A name may hold dots itself, as a CSV column does, so every way to cut the path is tried.
  for (let steps = 1; steps <= path.length; steps++) {
    const wanted = path.slice(0, steps).join('.');
    for (const name of wanted === '*' ? Object.keys(value) : Object.hasOwn(value, wanted) ? [wanted] : []) {
      const found = value[name] ?? null;
      if (steps < path.length) redactAt(found, path.slice(steps), action, secret);
      else if (action === 'drop') delete value[name];
      else if (found !== null && !(action === 'hash_once' && /^[0-9a-f]{64}$/.test(asText(found))))
        value[name] = action === 'mask' ? MASK : createHmac('sha256', secret).update(asText(found)).digest('hex');
    }
  }
}

/** Changes the row in place. A path goes through every item of a list that it meets. */
export function redact(row: Json, redactions: Redaction[], secret: string): void {
  for (const { path, action } of redactions) redactAt(row, path, action, secret);
}

/** For a part of a row that was stored under an earlier config. `prefix`: where in the row that part stood. */
export function redactAgain(part: Json, redactions: Redaction[], prefix: string[], secret: string): void {
  for (const { path, action } of redactions) {
    const isBelow = prefix.every((step, at) => path[at] === step || path[at] === '*');
    if (isBelow) redactAt(part, path.slice(prefix.length), action === 'hash' ? 'hash_once' : action, secret);
  }
}
