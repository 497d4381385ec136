// Finds the WMS's own words in a 200 that holds no rows, where the config has no expression for them.
import { flagIn } from '../../base/config/expression.ts';
import { isObject, type Json } from '../../base/support/json.ts';
import { looseName } from '../../base/support/text.ts';

export interface Complaint {
  words: string;
  /** The key under `response` that should read it, and an expression for that key. */
  setting: 'error' | 'throttled';
  expression: string;
}

const WORDS_NAME =
  /^(errors?|err|fault|exception|details?|messages?|msg|reason|(error|err|status)(message|msg|text|description|detail)s?)$/;
const CODE_NAME = /^(status|code|(status|error)_?code)$/i;
const THROTTLING =
  /thrott|\brate.?limit|too many|too (often|frequent)|slow down|quotas?(?![a-rt-z])|limit (is )?(exceeded|reached)/i;
const MAX_DEPTH = 3;

function textsIn(value: Json, path: string, named: boolean, depth: number): { path: string; words: string }[] {
  if (typeof value === 'string') return named && flagIn(value) ? [{ path, words: value }] : [];
  if (depth === MAX_DEPTH) return [];
  if (Array.isArray(value)) return named ? textsIn(value[0] ?? null, `${path}[0]`, named, depth) : [];
  if (!isObject(value)) return [];
  return Object.entries(value).flatMap(([name, item]) => {
    const step = /^[a-z_]\w*$/i.test(name) ? name : JSON.stringify(name);
    return textsIn(item, path ? `${path}.${step}` : step, WORDS_NAME.test(looseName(name)), depth + 1);
  });
}

const NO_ROWS = /\b(no|0)\s(\w+\s)?(data|rows?|records?|results?|items?|entries|found)\b|not found|nothing|empty/i;
const ALL_WELL = /^(ok|success\w*|none|null|no errors?)\W*$/i;
/** A 404 often stands for no rows. */
const HTTP_FAILURE = /^(?!404)[45]\d\d$/;
const FAILURE_WORDS = /error|fail|expired|denied|unauthori[sz]ed|forbidden|invalid|time.?out|exception/i;

/**
 * An expression for what marks the answer as failed.
 * A code's values are each vendor's own, so it counts only beside such words, or where it is one of HTTP's failures.
 */
function failureFlagIn(document: Json, words: string): string | undefined {
  const marksFailure = ([name, value]: [string, Json]): boolean =>
    (/^(success|ok|is_?success)$/i.test(name) && value === false) ||
    (/^status$/i.test(name) && /^(error|fail(ed|ure)?)$/i.test(String(value))) ||
    (CODE_NAME.test(name) && !/^(0|200|ok|success)$/i.test(String(value)) && FAILURE_WORDS.test(words)) ||
    (CODE_NAME.test(name) && HTTP_FAILURE.test(String(value)));
  const [name, value] = Object.entries(isObject(document) ? document : {}).find(marksFailure) ?? [];
  return name && `${name} == \`${JSON.stringify(value)}\``;
}

/**
 * Good answers have a message too, so beside an empty list it counts only where it speaks of throttling, or the answer
 * is marked as failed.
 */
export function complaintBesideEmptyList(document: Json): Complaint | undefined {
  const found = complaintIn(document);
  const saysNoRows = found !== undefined && (NO_ROWS.test(found.words) || ALL_WELL.test(found.words));
  const saysLimitIsHit = /exceed|reached|too |thrott|slow down|'429'/i.test(`${found?.words} ${found?.expression}`);
  if (found?.setting === 'throttled' && (saysLimitIsHit || !saysNoRows)) return found;
  if (saysNoRows) return undefined;
  if (found && /^errors?\b/i.test(found.expression)) return found;
  const flag = failureFlagIn(document, found?.words ?? '');
  if (!flag) return undefined;
  return found
    ? { ...found, expression: `${flag} && ${found.expression}` }
    : { words: flag, setting: 'error', expression: flag };
}

export function complaintIn(document: Json): Complaint | undefined {
  const [found] = textsIn(document, '', false, 0);
  const [code, status] =
    Object.entries(isObject(document) ? document : {}).find(
      ([name, value]) => CODE_NAME.test(name) && String(value) === '429',
    ) ?? [];
  if (code)
    return {
      words: found?.words ?? `${code} ${status}`,
      setting: 'throttled',
      expression: `to_string(${code}) == '429'`,
    };
  if (!found) return undefined;
  const { path, words } = found;
  const [sign] = THROTTLING.exec(words) ?? [];
  if (sign) return { words, setting: 'throttled', expression: `contains(to_string(${path}), '${sign}')` };
  return { words, setting: 'error', expression: path };
}
