// Warnings about rows that are read as the config says, which is probably not what was meant.
import { type Expression, flagIn, isTruthy } from '../config/expression.ts';
import type { Json } from '../support/json.ts';
import { excerpt } from '../support/text.ts';

/** By topic. */
export type Cautions = Map<string, string>;

/** Whether a condition of `where` or `rules` holds. JMESPath takes 0 and "N" for true, which few people expect. */
export function holds(setting: string, condition: Expression, value: Json, cautions?: Cautions): boolean {
  const result = condition.read(value);
  if (result === true || !isTruthy(result)) return result === true;
  if (flagIn(result) === false && !cautions?.has(setting)) {
    const literal = typeof result === 'number' ? '`0`' : `'${result}'`;
    const found = `${setting} (${condition.text}) gives ${JSON.stringify(result)}, which counts as true there.`;
    cautions?.set(setting, `${found} To take it for false, compare with it: ${condition.text} != ${literal}`);
  }
  return true;
}

export function noteFurtherPage(sign: string, cautions: Cautions): void {
  const advice = 'Ask for more items in the request, or read them with a child endpoint (parent).';
  cautions.set('explode', `A list that explode reads has a further page (${excerpt(sign, 80)}), and those items are not read. ${advice}`);
}
