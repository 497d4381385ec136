import type { Endpoint } from '../../../base/config/settings.ts';
import { fieldOf, isObject, type Json } from '../../../base/support/json.ts';
import { stepByToken } from './by-token.ts';
import type { PagingKind } from './kind.ts';

/** The raw field that is the whole of the record's key, if there is one. */
function keyFieldOf({ key, fields, explode }: Endpoint): string | undefined {
  const [name] = key;
  if (key.length > 1 || explode.length > 0) return undefined;
  return fields ? fields.find((field) => field.name === name)?.from?.path?.join('.') : name;
}

/** Whether the rows count up by their key, from after the cursor that led to them and up to the next. */
function countsUpByKey(rows: Json[], from: Json | undefined, to: Json, endpoint: Endpoint): boolean {
  const field = keyFieldOf(endpoint);
  if (field === undefined) return false;
  const ids = rows.map((row) => Number(fieldOf(row, field)));
  const start = from === undefined ? -Infinity : Number(from);
  return ids.at(-1) === Number(to) && ids.every((id, at) => id > (ids[at - 1] ?? start));
}

export const cursor: PagingKind = {
  hasPages: true,
  seeks: false,
  resizes: true,
  continuesAfterLastRow: true,
  // Many servers give a cursor with a full last page, and end with an empty one.
  keepsPromises: false,
  followsLinks: false,
  values: ({ via }, { firstCursor }) => ({ cursor: via?.token ?? firstCursor }),
  step: (page, query) =>
    stepByToken(page, query, (token) => {
      const { endpoint, via, asked, full } = query;
      const last = page.rows.at(-1);
      const isLastRowsId = isObject(last) && Object.values(last).includes(token);
      const afterShortPage = asked !== undefined && !full;
      // An offset equals the last id too where the ids count from 1, so the cursor must be read from the row.
      const isReadFromRow = /\[-1\]/.test(endpoint.paging.next?.text ?? '');
      return {
        kind: 'more',
        token,
        offered: page.hasMore ?? !isLastRowsId,
        promised: page.hasMore ?? !(isLastRowsId || afterShortPage),
        afterKey: isReadFromRow && via?.afterKey !== false && countsUpByKey(page.rows, via?.token, token, endpoint),
      };
    }),
};
