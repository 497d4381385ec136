// Warnings about rows that are read as the config says, which is probably not what was meant.
import { type Expression, flagIn, isTruthy } from '../../base/config/expression.ts';
import type { Json, JsonObject } from '../../base/support/json.ts';
import { excerpt } from '../../base/support/text.ts';
import { readTime } from '../../base/time/read.ts';
import type { Zone } from '../../base/time/zone.ts';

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
  cautions.set(
    'explode',
    `A list that explode reads has a further page (${excerpt(sign, 80)}), and those items are not read. ${advice}`,
  );
}

const VELOCITY_TYPES = { quantity: 'number', picked_at: 'time' } as const;

/**
 * The schema `pick` does not declare these, so nothing converts them, and velocity passes over a value that it cannot
 * read.
 */
export function noteUnreadForVelocity(record: JsonObject, zone: Zone, cautions: Cautions): void {
  const { quantity, picked_at: pickedAt } = record;
  const note = (name: keyof typeof VELOCITY_TYPES): void => {
    const advice = `Give it "type: ${VELOCITY_TYPES[name]}" under fields, and read the records again.`;
    cautions.set(name, `Velocity cannot read every ${name} as it is written, and passes over those. ${advice}`);
  };
  if (typeof quantity === 'string' && Number.isNaN(Number(quantity))) note('quantity');
  const mayBeLocal = typeof pickedAt === 'string' && /^(?!\d{4}-)./.test(pickedAt);
  if (mayBeLocal && typeof readTime(pickedAt, zone) !== 'object') note('picked_at');
}
