import { UsageError } from '../../base/support/errors.ts';
import { shellWords } from './shell-words.ts';

/** A request as a person gave it, credentials included. */
export interface GivenRequest {
  method: string;
  url: URL;
  headers: [name: string, value: string][];
  body: string | undefined;
  /** `user:password`. */
  user: string | undefined;
  tls: { ca?: string; cert?: string; key?: string };
}

const SHORT_OPTIONS: Record<string, string> = {
  H: 'header',
  X: 'request',
  d: 'data',
  u: 'user',
  b: 'cookie',
  G: 'get',
  A: 'user-agent',
  e: 'referer',
  o: 'output',
  m: 'max-time',
  w: 'write-out',
  c: 'cookie-jar',
  D: 'dump-header',
  E: 'cert',
  k: 'insecure',
  g: 'globoff',
};
const IGNORED_SHORT = 'sSLivfN#46';
const IGNORED =
  /^(silent|show-error|location.*|include|verbose|fail.*|compressed|no-.*|http[\d.]+|ipv[46]|basic|progress-bar|path-as-is)$/;
const IGNORED_WITH_VALUE =
  /^(user-agent|referer|output|max-time|connect-timeout|write-out|cookie-jar|dump-header|retry.*|max-redirs)$/;
const WITH_VALUE =
  /^(url|url-query|header|request|data|data-(raw|binary|ascii|urlencode)|json|user|cookie|oauth2-bearer|cacert|cert|key)$/;

function wordsOf(command: string, env: NodeJS.ProcessEnv): string[] {
  const words = shellWords(command, env);
  return /(^|[/\\])curl(\.exe)?$/i.test(words[0] ?? '') ? words.slice(1) : words;
}

function* optionsOf(words: string[]): Generator<[name: string, value: string]> {
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    if (!word.startsWith('-')) {
      yield ['url', word];
      continue;
    }
    const long = word.startsWith('--');
    const [given = '', attached = ''] = long
      ? word.slice(2).split(/=(.*)/s)
      : word
          .slice(1)
          .replace(new RegExp(`^[${IGNORED_SHORT}]*`), '')
          .split(/(?<=^.)/s);
    const name = long ? given : (SHORT_OPTIONS[given] ?? given);
    if (name === '' || IGNORED.test(name)) continue;
    const takesValue = WITH_VALUE.test(name) || IGNORED_WITH_VALUE.test(name);
    if (name === 'insecure')
      throw new UsageError(
        "Pickpace always checks certificates. In place of -k, give the server's authority with --cacert FILE.",
      );
    if (!takesValue && name !== 'get' && name !== 'globoff')
      throw new UsageError(
        `The curl option ${long ? '--' : '-'}${given} is not understood. Leave it out, or start from "pickpace init generic".`,
      );
    if (!takesValue && attached) words.unshift(`-${attached}`);
    yield [name, takesValue ? attached || (words.shift() ?? '') : ''];
  }
}

export function headerOf(line: string): [string, string] {
  const [, name, value = ''] = /^\s*([\w!#$%&'*+.^`|~-]+)\s*[:;]\s*(.*?)\s*$/.exec(line) ?? [];
  if (!name) throw new UsageError("Give each header as 'NAME: VALUE'.");
  return [name, value];
}

export function urlOf(text: string | undefined): URL {
  const url = text ? URL.parse(text.includes('://') ? text : `http://${text}`) : null;
  if (url && /^https?:$/.test(url.protocol)) return url;
  throw new UsageError('Give an address that starts with http:// or https://.');
}

/** As curl's --data-urlencode: all after the first `=`, or the whole text where it has none. */
function urlEncoded(text: string): string {
  const [, name = '', value = text] = /^([^=]*)=(.*)$/s.exec(text) ?? [];
  return (name && `${name}=`) + encodeURIComponent(Buffer.from(value).toString());
}

function readsFile([name, value]: [string, string]): boolean {
  if (name === 'data-urlencode' || name === 'url-query') return value.includes('@') && !value.includes('=');
  return /^(data(?!-raw)|json|header)/.test(name) && value.startsWith('@');
}

/** Nothing is run: the command is only read. */
export function readCurl(command: string, env: NodeJS.ProcessEnv): GivenRequest {
  const options = [...optionsOf(wordsOf(command, env))];
  const all = (pattern: RegExp): [string, string][] => options.filter(([name]) => pattern.test(name));
  const last = (wanted: string): string | undefined => options.findLast(([name]) => name === wanted)?.[1];
  if (all(/^url$/).length > 1) throw new UsageError('The curl command has more than one address. Check its quotes.');
  if (options.some(readsFile))
    throw new UsageError('The curl command reads a file with @. Put its text into the command.');
  const data = all(/^(data|json)/).map(([name, value]) => (name === 'data-urlencode' ? urlEncoded(value) : value));
  // Brackets and braces are patterns to curl, so browsers escape them.
  const url = urlOf(last('globoff') === undefined ? last('url')?.replace(/\\([[\]{}])/g, '$1') : last('url'));
  const inQuery = last('get') !== undefined;
  url.search = [
    url.search.slice(1),
    ...(inQuery ? data : []),
    ...all(/^url-query$/).map(([, value]) => urlEncoded(value)),
  ]
    .filter(Boolean)
    .join('&');
  const body = data.length > 0 && !inQuery ? data.join('&') : undefined;
  const headers = all(/^header$/).map(([, line]) => headerOf(line));
  for (const [, cookie] of all(/^cookie$/)) if (cookie.includes('=')) headers.push(['Cookie', cookie]);
  for (const [, token] of all(/^oauth2-bearer$/)) headers.push(['Authorization', `Bearer ${token}`]);
  if (body !== undefined && !headers.some(([name]) => /^content-type$/i.test(name)))
    headers.push([
      'Content-Type',
      last('json') === undefined ? 'application/x-www-form-urlencoded' : 'application/json',
    ]);
  const tls = Object.fromEntries(
    all(/^(cacert|cert|key)$/).map(([name, path]) => [name === 'cacert' ? 'ca' : name, path]),
  );
  return {
    method: last('request')?.toUpperCase() ?? (body === undefined ? 'GET' : 'POST'),
    url,
    headers,
    body,
    user: last('user'),
    tls,
  };
}
