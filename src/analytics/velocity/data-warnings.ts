// Faults in the records that make the figures mislead. Each warning has an example, and says how to fix it.

import { round, sum } from '../../base/support/numbers.ts';
import { excerpt, foldedCode } from '../../base/support/text.ts';
import { plural } from '../../base/support/units.ts';
import type { Grouping, Part } from './groups.ts';
import type { WindowSums } from './sums.ts';
import type { VelocityStore } from './velocity-store.ts';

const shown = (code: string): string => JSON.stringify(code.slice(0, 40)).replace(/[^\P{Z} ]|\p{M}|\p{Cf}/gu, escaped);
const escaped = (char: string): string => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`;

/** Some WMSs write every pick as a negative quantity. Only a mix of signs says that some records are reversals. */
async function negativeQuantities(store: VelocityStore, sums: WindowSums, by: Grouping['by']): Promise<string[]> {
  const counts = (await Promise.all([...sums.daily.keys()].map((day) => store.negatives(day)))).flat();
  const summed = counts.filter(([slot, count]) => count > 0 && sums.partOfSlot[slot]);
  const negative = sum(summed.map(([, count]) => count));
  const example = sums.partOfSlot[summed[0]?.[0] ?? -1];
  if (!example || negative >= sums.measured) return [];
  const sku = excerpt(by === 'sku' ? example.group.name : example.name, 40);
  const found = `${plural(negative, 'record')} of ${sums.measured.toLocaleString('en-US')} have a negative quantity, such as one of SKU ${sku}.`;
  if (negative > sums.measured / 2)
    return [
      `${found} If picks are the negative ones, keep only those with "where", and map quantity with abs(). Then run "pickpace resync".`,
    ];
  return [
    `${found} Reversals and returns count as picks. To leave them out, match them with the endpoint's "deleted", and resync or import again.`,
  ];
}

function lookalikes(codes: Iterable<string>, kind: string): string[] {
  const firstSpelling = new Map<string, string>();
  const others = new Map<string, string>();
  for (const code of codes) {
    // A script that reads a column as numbers writes 77001 as 77001.0.
    const folded = foldedCode(code).replace(/^(\d+)\.0$/, '$1');
    const first = firstSpelling.get(folded) ?? code;
    if (first === code) firstSpelling.set(folded, code);
    else others.set(code, first);
  }
  const [other, first] = others.entries().next().value ?? [];
  if (other === undefined || first === undefined) return [];
  const found = `Codes that differ only by blanks, letter case, Unicode form or a final .0 count apart: ${plural(others.size, kind)}, such as ${shown(first)} and ${shown(other)}.`;
  return [
    `${found} If they are one, map them alike under "fields", as with upper(trim(…)), and resync or import again.`,
  ];
}

function missingOwners({ groups }: WindowSums, field: string): string[] {
  const unowned = sum(groups.map(({ owner, picks }) => (owner === null ? picks : 0)));
  if (unowned <= 0) return [];
  const share = round((100 * unowned) / sum(groups.map(({ picks }) => picks)), 1);
  const causes = `Their records lack "${field}", or were counted before velocity.owner was set; see "pickpace velocity --recount".`;
  return [`${share}% of the picks have no owner. ${causes}`];
}

/** Reserve slots and idle SKUs have stock and no picks, so both sides must be mostly unmatched. */
function unmatchedStock({ parts }: WindowSums, codeOf: (part: Part) => string, kind: string): string[] {
  const stocked = new Set(parts.filter(({ stock }) => stock).map(codeOf));
  const picked = new Set(parts.filter(({ picks }) => picks).map(codeOf));
  const onlyStocked = [...stocked].filter((code) => !picked.has(code));
  const onlyPicked = [...picked].filter((code) => !stocked.has(code));
  if (onlyStocked.length <= stocked.size / 2 || onlyPicked.length <= picked.size / 2) return [];
  const [ofStock = '', ofPicks = ''] = [onlyStocked[0], onlyPicked[0]];
  return [
    `Most of the stock's ${kind} match none of the picks': the stock has ${shown(ofStock)}, and the picks ${shown(ofPicks)}. Map them alike under "fields".`,
  ];
}

async function uncountedRecords(store: VelocityStore): Promise<string[]> {
  return (await store.uncounted()).map(
    ([endpoint, field, records]) =>
      `Velocity could not count ${plural(records, 'record')} of ${endpoint}, for lack of a readable ${field}. Map it under "fields", and resync or import again.`,
  );
}

export async function dataWarnings(
  store: VelocityStore,
  sums: WindowSums,
  { by }: Grouping,
  ownerField?: string,
): Promise<string[]> {
  const groupNames = sums.groups.map(({ name }) => name);
  const partNames = sums.parts.flatMap(({ name, picks }) => (picks === undefined ? [] : name));
  return [
    ...(await uncountedRecords(store)),
    ...unmatchedStock(sums, ({ name, group }) => (by === 'sku' ? name : group.name), 'locations'),
    ...unmatchedStock(sums, ({ name, group }) => (by === 'sku' ? group.name : name), 'SKUs'),
    ...(await negativeQuantities(store, sums, by)),
    ...lookalikes(by === 'sku' ? groupNames : partNames, 'SKU'),
    ...lookalikes(by === 'sku' ? partNames : groupNames, 'location'),
    ...(ownerField !== undefined && by === 'sku' ? missingOwners(sums, ownerField) : []),
  ];
}
