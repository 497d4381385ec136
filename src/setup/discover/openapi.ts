// Turns one operation of an OpenAPI document into a request, and its parameters into candidates for the trials.

import { UsageError } from '../../base/support/errors.ts';
import { asText, fieldOf, type Json, type JsonObject } from '../../base/support/json.ts';
import { excerpt, printable } from '../../base/support/text.ts';
import { type GivenRequest, urlOf } from './curl.ts';
import type { Documented, Draft, Filter, ParameterPath } from './draft.ts';
import { looksLikePicks } from './fields.ts';
import { firstDraft } from './first-draft.ts';
import { addAuth } from './openapi-auth.ts';
import { OpenApiDocument, type Operation, type Parameter } from './openapi-document.ts';
import { orderingsIn } from './order.ts';
import { directionsAmong, isCursor, isOrder, isPosition, isSince, isSize, withRole } from './roles.ts';

export interface OpenApiChoice {
  /** Where the document was fetched, if it was. */
  fetchedFrom: URL | undefined;
  /** In place of the server that the document names. */
  server: string | undefined;
  /** A path, perhaps with a query. */
  operation: string | undefined;
}

const MAX_LISTED = 30;
/** Any other POST may change the WMS. */
const SEARCH = /search|query|list|find|filter/i;

const placeOf = (parameter: Parameter): ParameterPath => [
  parameter.in === 'header' ? 'headers' : parameter.in,
  parameter.name,
];
const isInteger = ({ schema }: Parameter): boolean =>
  [schema.type].flat().some((type) => type === 'integer' || type === 'number');
const isTime = ({ schema }: Parameter): boolean => schema.format === 'date' || schema.format === 'date-time';

/** How much an operation looks like a list of picks, by its name and by the fields of its rows. */
function likelihoodOf({ path, title, rowFields }: Operation): number {
  const byName = [
    /pick(?!.?up)/i,
    /stock.?mov|movement|(stock|inventory).?(trans|ledger|hist)|allocation/i,
    /task|ship|fulfil|deliver/i,
    /stock|inventory|order|warehouse/i,
  ].findIndex((words) => words.test(`${path} ${title}`));
  const needsId = path.includes('{');
  return (byName < 0 ? 0 : 4 - byName) + 2.5 * Number(looksLikePicks(rowFields ?? [])) - 1.5 * Number(needsId);
}

function askWhich(cause: string, operations: Operation[]): UsageError {
  const lines = operations
    .toSorted((a, b) => likelihoodOf(b) - likelihoodOf(a))
    .slice(0, MAX_LISTED)
    .map(({ method, path, title }) => printable(`  ${method} ${path}  ${excerpt(title, 80)}`));
  const more = operations.length > MAX_LISTED ? [`  and ${operations.length - MAX_LISTED} more`] : [];
  return new UsageError([`${cause} Name one with --operation PATH:`, ...lines, ...more].join('\n'));
}

function chooseOperation(all: Operation[], wanted: string | undefined): Operation {
  const reads = all.filter(({ method, path }) => method === 'GET' || SEARCH.test(path.split('/').at(-1) ?? ''));
  const lists = reads.filter(({ path, rowFields }) => !path.endsWith('}') && rowFields?.length !== 0);
  if (wanted !== undefined) {
    const steps = wanted.split('/');
    const fits = ({ path }: Operation): boolean =>
      path.split('/').length === steps.length &&
      path.split('/').every((step, at) => step === steps[at] || step.startsWith('{'));
    const found = reads.find(({ path }) => path === wanted) ?? reads.find(fits);
    if (found) return found;
    throw askWhich(`The document has no GET or search at ${wanted}.`, lists);
  }
  const named = lists.filter(({ path, title }) => /pick(?!.?up)/i.test(`${path} ${title}`));
  const fitting = (some: Operation[]): Operation[] =>
    some.filter(({ rowFields }) => !rowFields || looksLikePicks(rowFields));
  const described = lists.filter(({ rowFields }) => rowFields);
  const likely =
    [fitting(named), named, fitting(described), lists.length === 1 ? fitting(lists) : []].find(
      (some) => some.length > 0,
    ) ?? [];
  if (likely[0] && likely.length === 1) return likely[0];
  throw likely.length > 0
    ? askWhich('Several operations could be the picks.', likely)
    : askWhich('No operation looks like a list of picks.', lists);
}

/** Credentials go only to an origin that the person has named, or that their own file names. */
function serverOf(operation: Operation, { fetchedFrom, server }: OpenApiChoice): URL {
  const named = URL.parse(operation.server || '/', fetchedFrom?.href ?? (server && urlOf(server).href));
  const given = server === undefined ? fetchedFrom : urlOf(server);
  if (given && server !== undefined && given.pathname !== '/') return given;
  if (given) return new URL(named?.pathname ?? '/', given.origin);
  if (named) return urlOf(named.href);
  throw new UsageError("The document names no server. Give the WMS's address with --url.");
}

function valueFor(parameter: Parameter): Json {
  const { schema, name } = parameter;
  const isLowerBound = isTime(parameter) && isSince(parameter, name);
  if (isLowerBound) return schema.format === 'date' ? '2000-01-01' : '2000-01-01T00:00:00Z';
  const isPaging = isInteger(parameter) && (isSize(parameter) || isPosition(parameter));
  const ofPaging = isSize(parameter)
    ? Math.min(100, Number(schema.maximum ?? 100))
    : (schema.minimum ?? Number(/page/i.test(name)));
  const value = schema.default ?? (isPaging ? ofPaging : undefined);
  if (value !== undefined) return value;
  const way = parameter.in === 'header' ? `-H '${name}: VALUE'` : `--operation 'PATH?${name}=VALUE'`;
  throw new UsageError(printable(`The operation needs a value for ${name}. Give it with ${way}.`));
}

function typed(text: string, parameter: Parameter): Json {
  if (isInteger(parameter) && /^-?\d{1,15}(\.\d+)?$/.test(text)) return Number(text);
  return parameter.schema.type === 'boolean' && /^(true|false)$/.test(text) ? text === 'true' : text;
}

function requestFor(operation: Operation, server: URL, wanted: string, given: GivenRequest): GivenRequest {
  if (/[{}]/.test(wanted))
    throw new UsageError(printable(`Give ${wanted} with --operation, with its values filled in.`));
  const url = new URL(server.href.replace(/\/$/, '') + wanted);
  const headers = [...given.headers];
  const body: JsonObject = {};
  for (const parameter of operation.parameters) {
    const { name, required } = parameter;
    const own =
      url.searchParams.get(name) ?? headers.find(([header]) => header.toLowerCase() === name.toLowerCase())?.[1];
    if (parameter.in === 'body' && (required || own !== undefined)) {
      body[name] = own === undefined ? valueFor(parameter) : typed(own, parameter);
      url.searchParams.delete(name);
    } else if (required && own === undefined) {
      if (parameter.in === 'query') url.searchParams.set(name, asText(valueFor(parameter)));
      else headers.push([name, asText(valueFor(parameter))]);
    }
  }
  const form = new URLSearchParams(Object.entries(body).map(([name, value]) => [name, asText(value)]));
  if (operation.takesForm) headers.push(['Content-Type', 'application/x-www-form-urlencoded']);
  return {
    ...given,
    method: operation.method,
    url,
    headers,
    body: operation.method !== 'POST' ? undefined : operation.takesForm ? form.toString() : JSON.stringify(body),
  };
}

/** Dolibarr takes its conditions as text. Its column `tms` holds the time of the last change. */
function sqlFilters(parameter: Parameter, field: string[]): Filter[] {
  return ['tms', field.join('.')].map((column) => ({
    place: placeOf(parameter),
    template: `(t.${column}:>=:'{{since}}')`,
    format: 'yyyy-MM-dd HH:mm:ss',
  }));
}

function documentedBy({ parameters }: Operation): Documented {
  const sizes = withRole(parameters.filter(isInteger), isSize);
  const texts = parameters.filter((parameter) => !isInteger(parameter) && !isTime(parameter));
  const formatFor = (parameter: Parameter, usual: string): string =>
    parameter.schema.format === 'date'
      ? 'yyyy-MM-dd'
      : isInteger(parameter) && !usual.startsWith('epoch')
        ? 'epoch_s'
        : usual;
  return {
    sizes: sizes.map(placeOf),
    maxSize: Number(sizes[0]?.schema.maximum) || undefined,
    positions: withRole(
      parameters.filter((each) => isInteger(each) && each !== sizes[0]),
      isPosition,
    ).map(placeOf),
    cursors: withRole(texts, isCursor).map(placeOf),
    filters: (field, format) => [
      ...texts.filter(({ name }) => name === 'sqlfilters').flatMap((parameter) => sqlFilters(parameter, field)),
      ...withRole(parameters, (parameter) => isSince(parameter, field.join('.')))
        // A bound that leaves out its own time comes last.
        .sort((a, b) => Number(/gt$/i.test(a.name)) - Number(/gt$/i.test(b.name)))
        .map((parameter) => ({
          place: placeOf(parameter),
          template: '{{since}}',
          format: formatFor(parameter, format),
        })),
    ],
    orderings: (field, key) =>
      withRole(texts, isOrder).flatMap((parameter) => {
        const place = placeOf(parameter);
        const choices = [parameter.schema.enum ?? fieldOf(parameter.schema, 'items.enum') ?? []].flat().map(String);
        const [ascending, descending] = directionsAmong(choices, field.join('.')) ?? [];
        return ascending
          ? { ascending: [[place, ascending]], descending: [[place, descending]] }
          : orderingsIn(place, field.join('.'), key);
      }),
  };
}

/** `given`: the headers and credentials to send. `unset`: the variables that the document's sign-in would need. */
export function draftFromOpenApi(
  root: JsonObject,
  choice: OpenApiChoice,
  given: GivenRequest,
  env: NodeJS.ProcessEnv,
): { draft: Draft; unset: string[] } {
  const document = new OpenApiDocument(root);
  const wanted = choice.operation?.replace(/^((GET|POST)\s+)?\/?/i, '/');
  const operation = chooseOperation(document.operations, wanted?.split('?')[0]);
  const server = serverOf(operation, choice);
  const draft = firstDraft(requestFor(operation, server, wanted ?? operation.path, given));
  draft.documented = documentedBy(operation);
  return { draft, unset: addAuth(draft, operation.security, server, env) };
}
