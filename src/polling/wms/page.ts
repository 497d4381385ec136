import { type Expression, flagIn, isTruthy } from '../../base/config/expression.ts';
import type { Endpoint } from '../../base/config/settings.ts';
import type { Values } from '../../base/config/template.ts';
import { isHtml, type ParsedDocument, parseDocument } from '../../base/decode/document.ts';
import { FormatError } from '../../base/decode/limits.ts';
import type { Spelling } from '../../base/decode/spelling.ts';
import type { Warn } from '../../base/decode/table.ts';
import type { Validators } from '../../base/http/headers.ts';
import { holdFor } from '../../base/http/headers.ts';
import { RequestError } from '../../base/http/request-error.ts';
import { type Quote, statusError, textOf, titleOf } from '../../base/http/status.ts';
import type { HttpRequest, HttpResponse } from '../../base/http/transport.ts';
import { asText, isObject, type Json, ownProperty, typeName } from '../../base/support/json.ts';
import { ignore } from '../../base/support/waiting.ts';
import { largerCountIn } from '../records/page-offer.ts';
import { wantedNames } from '../records/pipeline.ts';
import { type Complaint, complaintBesideEmptyList, complaintIn } from './complaint.ts';
import { evaluate, type Signs, signsOf, throwIfError, throwIfTurnedAway, unreadable } from './faults.ts';
import { nextPageOffer, standardNextLink } from './next-page.ts';

/** What one answer holds. */
export interface Content {
  rows: Json[];
  spelling: Spelling;
  /** Lines of a CSV that are no records, and what was read on a guess. */
  leftOut?: number | undefined;
  warnings?: string[];
  /** Says so, where an answer with no paging counts more rows than it holds. */
  unreadCount?: string | undefined;
  total?: number | undefined;
  /** The next cursor or link. */
  next?: Json | undefined;
  hasMore?: boolean | undefined;
  /** Where the next poll starts, under `incremental.token`. */
  syncToken?: string | number | undefined;
  /** Where the answer offers a next page, whether or not the config reads it there. */
  offer?: string | undefined;
  /** There was no body to read: a 204, an empty 200, or one of `empty_status`. */
  blank?: boolean;
}

export interface Page extends Content {
  answer: HttpResponse;
  url: URL;
  /** Method and path, with no query, which may hold a key. */
  request: string;
  /** An earlier try of this request failed. */
  retried?: boolean;
}

export interface PageRequest {
  /** Read anew for each try, since the size may have shrunk. */
  values(): Values;
  link?: URL | undefined;
  validators?: Validators | undefined;
  /** The body is left for the caller to read. */
  unread?: boolean | undefined;
  /** Called when the page was too much. True where the next try will ask for less. */
  shrink?: (() => boolean) | undefined;
}

/** Fetches the pages of one endpoint. Throws a RequestError once trying again is of no use. */
export interface PageSource {
  fetch(request: PageRequest): Promise<Page>;
}

const noContent = (): Content => ({ rows: [], spelling: { allText: false }, blank: true });
const SIGN_IN_PAGE = /type\s*=\s*["']?password|<(title|h1)[^>]*>[^<]*((sign|log)\W?(in|on)|anmeld)/i;

function parse(text: string, endpoint: Endpoint, warn: Warn): ParsedDocument {
  const { format, separator } = endpoint.response;
  try {
    return parseDocument(text, format, { wanted: format === 'csv' ? wantedNames(endpoint) : [], separator, warn });
  } catch (error) {
    throw error instanceof FormatError ? unreadable(`the answer cannot be read: ${error.message}`) : error;
  }
}

/** The body of a refusal, as far as it can be read. */
function documentOrNull(answer: HttpResponse, endpoint: Endpoint): Json {
  try {
    return parse(textOf(answer, endpoint.response), endpoint, ignore).document;
  } catch {
    return null;
  }
}

/**
 * XML shows no rows as a parent without such children. An error message in their place looks much the same, so the
 * parent may hold only attributes, empty elements, and those that the config reads.
 */
function isEmptyXmlList(
  parent: Json | undefined,
  text: string,
  { response, paging, syncToken }: Endpoint,
  quote: Quote,
): boolean {
  if (parent === undefined || Array.isArray(parent)) return false;
  const known = [
    response.total,
    response.error,
    response.throttled,
    response.expired,
    paging.next,
    paging.hasMore,
    syncToken?.next,
  ].flatMap((each) => each?.names ?? []);
  const elements = new Set([...text.matchAll(/<(?:[^\s<>:/]+:)?([^\s<>/]+)/g)].map(([, name]) => name));
  const others = Object.entries(isObject(parent) ? parent : { text: parent }).filter(
    ([name, value]) => !known.includes(name) && flagIn(value),
  );
  const [name, value] = others.find(([name]) => elements.has(name) || /^text$|err|fault|fail/i.test(name)) ?? [];
  if (value === undefined) return true;
  throw unreadable(
    `the answer has no ${response.records?.text}, and holds ${quote(`${name}: ${asText(value)}`)} instead; if an empty list looks like that, read ${name} in response.error or response.total`,
  );
}

function throwIfComplaint(complaint: Complaint | undefined, otherAdvice: string, quote: Quote): void {
  if (!complaint) return;
  const { words, setting, expression } = complaint;
  const reader = quote(expression) === expression ? expression : 'an expression that reads it';
  const advice = `set response.${setting} to ${reader}, or else ${otherAdvice}`;
  throw unreadable(
    `the answer has no rows, and the WMS says: ${quote(words)}. If that is how it reports a failure, ${advice}`,
  );
}

function rowsIn(document: Json, answer: HttpResponse, text: string, endpoint: Endpoint, quote: Quote): Json[] {
  const { response, parent } = endpoint;
  const { records, format } = response;
  const found = records ? evaluate(records, document, answer) : document;
  if (format === 'xml') {
    // XML cannot tell one row from a list of one.
    if (isObject(found)) return [found];
    const above = records?.path?.slice(0, -1) ?? [];
    if (found === '') return [];
    if (
      found === null &&
      above.length > 0 &&
      isEmptyXmlList(above.reduce<Json | undefined>(ownProperty, document), text, endpoint, quote)
    )
      return [];
  }
  if (Array.isArray(found)) {
    if (found.length === 0 && !response.error)
      throwIfComplaint(
        complaintBesideEmptyList(document),
        'set response.error to an expression that this answer does not meet',
        quote,
      );
    return found;
  }
  // A child request often fetches one thing.
  if (parent && isObject(found)) return [found];
  if (found === null || !records) throwIfComplaint(complaintIn(document), 'check response.records', quote);
  const holds = isObject(document) ? ` (it has ${quote(Object.keys(document).join(', ')) || 'no fields'})` : '';
  if (!records)
    throw unreadable(
      `the answer is not a list${holds}; set response.records to where the rows are, or to '[@]' for one bare row`,
    );
  if (found === null) throw unreadable(`the answer has no ${records.text}${holds}; check response.records`);
  throw unreadable(
    `${records.text} in the answer is of type ${typeName(found)}, not a list; check response.records${isObject(found) ? `. One row is '[${records.text}]', and rows by their ids are values(${records.text})` : ''}`,
  );
}

function countIn(value: Json): number | undefined {
  return /^\d+$/.test(String(value).trim()) ? Number(value) : undefined;
}

/** A name such as `total` may count something else, so this warns and fails no poll. */
function unreadCountIn(document: Json, rows: number, { paging, response, incremental }: Endpoint): string | undefined {
  const isTakenForAll = paging.type === 'none' && !response.total && response.records?.path && !incremental?.sorted;
  const count = isTakenForAll && rows > 1 ? largerCountIn(document, rows) : undefined;
  return (
    count &&
    `${count.path} is ${count.value}, but only ${rows} rows came. If that counts the rows, add paging and response.total`
  );
}

/** Reads a successful answer. Throws a RequestError where it is not what it should be. */
export function readContent(answer: HttpResponse, endpoint: Endpoint, quote: Quote): Content {
  const { response, paging } = endpoint;
  const signs = signsOf(endpoint);
  const warnings: string[] = [];
  const warn = (message: string): unknown => warnings.push(message);
  const onGuess = (): unknown =>
    warn('it is not UTF-8, so it is read as windows-1252. If that is wrong, set response.encoding');
  const text = textOf(answer, { encoding: response.encoding, onGuess });
  const pagingIn = (document: Json, read: (expression: Expression | undefined) => Json): Partial<Content> => {
    const next = paging.type === 'link' && !paging.next ? standardNextLink(answer, document) : read(paging.next);
    const token = read(endpoint.syncToken?.next);
    return {
      next: isTruthy(next ?? null) ? next : undefined,
      syncToken: typeof token === 'number' || (typeof token === 'string' && token !== '') ? token : undefined,
    };
  };
  if (!/\S/.test(text)) {
    const ofHeaders = (expression: Expression | undefined): Expression | undefined =>
      expression?.usesAnswer ? expression : undefined;
    const inHeaders = Object.fromEntries(Object.entries(signs).map(([name, sign]) => [name, ofHeaders(sign)])) as Signs;
    throwIfTurnedAway(inHeaders, null, answer);
    throwIfError(inHeaders, null, answer, quote);
    return { ...noContent(), ...pagingIn(null, (expression) => evaluate(ofHeaders(expression), null, answer)) };
  }
  if (isHtml(text)) {
    const expired = SIGN_IN_PAGE.test(text.slice(0, 100_000));
    const page = `${expired ? 'a sign-in page in HTML' : 'an HTML page'} ("${quote(titleOf(text))}")`;
    throw new RequestError(`the answer is ${page}, not ${response.format.toUpperCase()}`, 'unreadable', { expired });
  }
  const { document, spelling, leftOut } = parse(text, endpoint, warn);
  const read = (expression: Expression | undefined): Json => evaluate(expression, document, answer);
  throwIfTurnedAway(signs, document, answer);
  throwIfError(signs, document, answer, quote);
  const rows = rowsIn(document, answer, text, endpoint, quote);
  const unreadCount = unreadCountIn(document, rows.length, endpoint);
  if (unreadCount) warn(unreadCount);
  return {
    rows,
    unreadCount,
    spelling,
    leftOut,
    warnings,
    total: countIn(read(response.total)),
    ...pagingIn(document, read),
    offer: nextPageOffer(answer, document),
    hasMore: flagIn(read(paging.hasMore)),
  };
}

export function describeRequest({ method, url }: HttpRequest): string {
  return `${method} ${url.pathname}`;
}

/**
 * A 202 to a POST is the answer where it holds the endpoint's records, as when it names the export job that has begun.
 */
function startsJob(answer: HttpResponse, { method }: HttpRequest, endpoint: Endpoint): boolean {
  const { records } = endpoint.response;
  const document = documentOrNull(answer, endpoint);
  if (method !== 'POST' || document === null) return false;
  const found = records ? evaluate(records, document, answer) : document;
  return Array.isArray(found) && found.length > 0;
}

/** Reads an answer of any status but a redirect. `retried`: the statuses that are worth another try. */
export function readPage(
  answer: HttpResponse,
  request: HttpRequest,
  endpoint: Endpoint,
  retried: readonly number[],
  quote: Quote,
): Page {
  const { status } = answer;
  const origin = { answer, url: request.url, request: describeRequest(request) };
  const unchanged =
    status === 304 && (request.headers['if-none-match'] ?? request.headers['if-modified-since']) !== undefined;
  if (unchanged) return { ...noContent(), ...origin };
  if (status >= 300) {
    const document = documentOrNull(answer, endpoint);
    throwIfTurnedAway(signsOf(endpoint), document, answer);
    if (endpoint.response.emptyStatus.includes(status)) return { ...noContent(), ...origin };
    throwIfError(signsOf(endpoint), document, answer, quote);
    throw statusError(answer, retried, quote);
  }
  if (status === 202 && !startsJob(answer, request, endpoint))
    throw new RequestError('202 Accepted: the answer is not ready yet', 'refused', {
      status,
      retry: true,
      pending: true,
      holdFor: holdFor(answer),
    });
  return { ...readContent(answer, endpoint, quote), ...origin };
}
