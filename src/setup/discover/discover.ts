import { compileExpression, flagIn } from '../../base/config/expression.ts';
import type { Endpoint } from '../../base/config/settings.ts';
import { OperationalError } from '../../base/support/errors.ts';
import { fieldOf, isObject, type JsonObject } from '../../base/support/json.ts';
import { excerpt } from '../../base/support/text.ts';
import type { Page } from '../../polling/wms/page.ts';
import { findProblems } from '../probe/probe.ts';
import { firstValues, isPage, sampleOf, startOf } from '../probe/sample.ts';
import { type Asker, MAX_REQUESTS, type Reply } from './asker.ts';
import type { Draft } from './draft.ts';
import { guessFields } from './fields.ts';
import { dropEnds, freeEnds } from './fixed-ends.ts';
import { openUpGraphql } from './graphql.ts';
import { dropODataPaging, guessOData, odataVersionOf } from './odata.ts';
import { guessOrder, orderingsFor } from './order.ts';
import { guessPaging, lengthen } from './paging.ts';
import { expressionFor, longestList, rowsAt } from './shape.ts';
import { guessSince } from './since.ts';
import type { Context } from './trial.ts';

/** Kept for the trial of the finished config. */
const REQUESTS_TO_CHECK = 7;

/** With no paging, an answer that is as long as a number in the request was probably cut there. */
function cutAtNumber({ paging, request }: Endpoint, { rows, total }: Page): string[] {
  const numbers: string[] =
    JSON.stringify([request.path, request.query, request.body]).match(
      /(?<![\w.:-])\d+(?![\w.:-])|(?<=[a-z"]:)\d+\b/gi,
    ) ?? [];
  const isCut =
    paging.type === 'none' && rows.length > 1 && total !== rows.length && numbers.includes(String(rows.length));
  return isCut
    ? [`The answer has ${rows.length} rows, a number that the request holds too, and no paging was found. Add paging.`]
    : [];
}

/** Puts the finished config through the checks of `probe`. Returns what is wrong with it. */
async function check(draft: Draft, asker: Asker): Promise<string[]> {
  const { source, endpoint } = asker.compile(draft.config());
  const bounds = { since: startOf(endpoint) };
  const page = await asker.prober.fetch(endpoint, firstValues(endpoint, source, bounds));
  if (!isPage(page)) return [page?.message ?? 'The WMS has asked for a rest.'];
  const { problems } = await findProblems(asker.prober, endpoint, bounds, sampleOf(page, endpoint, source));
  return [...cutAtNumber(endpoint, page), ...problems];
}

/** Writes the signs of failure that were met, except one that a good answer shows too, as `message: "OK"` would. */
function keepSigns(draft: Draft, good: Reply): void {
  const signs = Object.entries(draft.signs).filter(([, text]) => !flagIn(compileExpression(text).read(good.document)));
  Object.assign(draft.endpoint.response as JsonObject, Object.fromEntries(signs));
}

/** Fills the draft in from what the WMS answers. Returns why the config would not yet yield every record. */
export async function discover(draft: Draft, asker: Asker, given: Reply): Promise<string[]> {
  const odata = odataVersionOf(given);
  const opened = odata
    ? await dropODataPaging(draft, asker, given)
    : await lengthen(draft, asker, await openUpGraphql(draft, asker, given));
  const first = await dropEnds(draft, asker, opened);
  const list = longestList(first.document);
  if (!list?.rows.length) {
    const holds = isObject(first.document) ? ` It has: ${excerpt(Object.keys(first.document).join(', '), 300)}.` : '';
    throw new OperationalError(
      `The answer holds no list of rows to learn from.${holds} Give a request that returns some picks. Nothing was written.`,
    );
  }
  draft.endpoint.response = {
    ...(first.format !== 'json' && { format: first.format }),
    ...(list.path.length > 0 && { records: expressionFor(list.path) }),
  };
  const mapping = guessFields(draft, list.rows);
  const { key, changed } = mapping;
  const idOf = (row: JsonObject): string =>
    JSON.stringify(key.length > 0 ? key.map(({ path }) => fieldOf(row, path.join('.'))) : row);
  const context: Context = { draft, asker, first, rows: list.rows, rowsOf: (reply) => rowsAt(list.path, reply), idOf };
  const left = (): number => MAX_REQUESTS - REQUESTS_TO_CHECK - asker.sent;
  if (odata) await guessOData(context, odata, mapping);
  else {
    const firstPage = await guessPaging(context);
    if (changed && (await guessSince(context, changed, firstPage, left()))) {
      const keyNames = key.map(({ path }) => path.join('.'));
      await guessOrder(context, changed, orderingsFor(context, changed.path, keyNames), firstPage, Math.min(6, left()));
    }
  }
  keepSigns(draft, first);
  return [...freeEnds(draft), ...(await check(draft, asker))];
}
