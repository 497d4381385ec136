import { fieldOf, isObject } from '../../base/support/json.ts';
import type { Asker, Reply } from './asker.ts';
import type { Draft, Setting } from './draft.ts';
import { changeTimeIn } from './fields.ts';
import { startAtTheTop } from './paging.ts';
import { longestList } from './shape.ts';

const inBody = (name: string): string[] => ['body', name];

/**
 * Asks a GraphQL server for its schema, and turns the list's arguments into variables. Returns the first page of the
 * new query, or the given answer where this is no GraphQL, or the schema is not to be had.
 */
export async function openUpGraphql(draft: Draft, asker: Asker, given: Reply): Promise<Reply> {
  const { body } = draft.request;
  const list = longestList(given.document);
  if (
    !isObject(body) ||
    typeof body.query !== 'string' ||
    !/^\s*(query\b|fragment\b|[{#])/.test(body.query) ||
    list?.path[0] !== 'data'
  )
    return given;
  // An answer may hold some rows beside its errors.
  draft.signs.error = 'errors[0].message';
  const { getIntrospectionQuery, liftArguments } = await import('./graphql-query.ts');
  const query = getIntrospectionQuery({ descriptions: false });
  const schema = await asker.ask([
    [inBody('query'), query],
    [inBody('variables'), undefined],
    [inBody('operationName'), undefined],
  ]);
  const introspection = fieldOf(schema?.document ?? null, 'data');
  if (!isObject(introspection) || !introspection.__schema) return given;
  const operationName = typeof body.operationName === 'string' ? body.operationName : undefined;
  const request = { query: body.query, variables: isObject(body.variables) ? body.variables : {}, operationName };
  const lifted = liftArguments(
    request,
    introspection,
    list.path.slice(1),
    changeTimeIn(list.rows)?.path.at(-1) ?? 'updatedAt',
  );
  if (!lifted) return given;
  const settings: Setting[] = [
    [inBody('query'), lifted.query],
    [inBody('variables'), lifted.variables],
  ];
  const before = draft.request;
  draft.set(...settings);
  // A cursor that came with the request would skip the rows before it.
  draft.set(...lifted.documented.cursors.map((place): Setting => [place, undefined]));
  startAtTheTop(draft);
  const first = await asker.ask([]);
  if (first) draft.documented = lifted.documented;
  else draft.request = before;
  return first ?? given;
}
