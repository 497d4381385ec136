// Finds, under any usual name, a sign that a list has a further page. This catches a config that misses it.
import { type Expression, flagIn } from '../../base/config/expression.ts';
import { isObject, type Json, type JsonObject, ownProperty } from '../../base/support/json.ts';
import { looseName } from '../../base/support/text.ts';

// Names are compared without case and punctuation.
const NEXT_NAME = /^(odata)?next(page|records)?(link|url|uri|cursor|token)?$/;
const MORE_NAME = /^has(more|next|nextpage)$/;
const COUNT_NAME = /^(odatacount|total(count|size|results|items|elements))$/;
const PAGING_GROUP = /^(links|paging|pagination|meta|pageinfo)$/;

interface Sign {
  path: string;
  name: string;
  value: Json;
}

function signsIn(holder: JsonObject): Sign[] {
  return Object.entries(holder).flatMap(([name, value]) =>
    isObject(value) && PAGING_GROUP.test(looseName(name))
      ? Object.entries(value).map(([inner, item]) => ({
          path: `${name}.${inner}`,
          name: looseName(inner),
          value: item,
        }))
      : [{ path: name, name: looseName(name), value }],
  );
}

function offerAmong(signs: Sign[]): string | undefined {
  // Some APIs send a cursor on the last page too, and say with a flag that it leads nowhere.
  const more = signs.find(({ name }) => MORE_NAME.test(name));
  if (more) return flagIn(more.value) ? more.path : undefined;
  return signs.find(({ name, value }) => NEXT_NAME.test(name) && flagIn(value) && !(Number(value) < 0))?.path;
}

/** A count in the body of an answer that is above the number of its rows. */
export function largerCountIn(document: Json, rows: number): Sign | undefined {
  const isCount = (name: string): boolean => COUNT_NAME.test(name) || name === 'count' || name === 'total';
  return signsIn(isObject(document) ? document : {}).find(
    ({ name, value }) => isCount(name) && Number.isInteger(value) && Number(value) > rows,
  );
}

/** The path of the sign, in the body of an answer. */
export function offerInBody(document: Json): string | undefined {
  if (!isObject(document)) return undefined;
  // XML, and JSON such as OData 2's, wrap everything in one element.
  const [only, ...others] = Object.values(document);
  return isObject(only) && others.length === 0 ? offerInBody(only) : offerAmong(signsIn(document));
}

/**
 * The path of the sign, for the list of `length` items that an expression reads from a row. It stands in an object
 * round the list, as `lines.pageInfo` does, or beside the list and under its name, as `lines@odata.nextLink` does.
 */
export function offerInRow(row: JsonObject, list: Expression, length: number): string | undefined {
  let holder: Json | undefined = row;
  let path = '';
  for (const name of list.names) {
    if (!isObject(holder)) return undefined;
    const beside = Object.entries(holder).flatMap(([other, value]) =>
      other !== name && other.startsWith(name) ? { path: other, name: looseName(other.slice(name.length)), value } : [],
    );
    const signs = holder === row ? beside : [...beside, ...signsIn(holder)];
    const sign =
      offerAmong(signs) ??
      signs.find((each) => COUNT_NAME.test(each.name) && Number(each.value) > length && !filters(list))?.path;
    if (sign) return path + sign;
    holder = ownProperty(holder, name);
    path += `${name}.`;
  }
  return undefined;
}

/** A filter leaves fewer items than the list's own count. */
const filters = ({ text }: Expression): boolean => text.includes('[?');
