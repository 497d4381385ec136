// Splits a command into words as bash does. Nothing is run.
import { isUtf8 } from 'node:buffer';
import { UsageError } from '../../base/support/errors.ts';

const PIECE =
  /(?<blank>\s+)|\\\r?\n|\\(?<escaped>.)|'(?<single>[^']*)'|\$'(?<ansi>(?:[^'\\]|\\.)*)'|"(?<double>(?:[^"\\]|\\.)*)"|\$(?<name>\{\w+\}|[a-z_]\w*)|(?<end>[|;<>]|&&|&(?=\s|$))|(?<plain>[^'"])/gisy;
const NAMED_ESCAPES: Record<string, string> = {
  a: '\x07',
  b: '\b',
  e: '\x1b',
  E: '\x1b',
  f: '\f',
  n: '\n',
  r: '\r',
  t: '\t',
  v: '\v',
};
const BYTE = /\\(?:x([\da-fA-F]{1,2})|([0-7]{1,3}))/g;
const ANSI_ESCAPE = new RegExp(
  `(?<bytes>(?:${BYTE.source})+)|\\\\(?<code>u[\\da-fA-F]{1,4}|U[\\da-fA-F]{1,8})|\\\\(?<letter>.)`,
  'gs',
);

/**
 * Bash takes `\xf6` for a byte, and Firefox writes it for "ö". So bytes are UTF-8 where they can be, and else Latin-1.
 */
function textOfBytes(escapes: string): string {
  const bytes = Buffer.from(
    [...escapes.matchAll(BYTE)].map(([, hex, octal = '']) =>
      hex ? Number.parseInt(hex, 16) : Number.parseInt(octal, 8),
    ),
  );
  return bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1');
}

/** The text between `$'` and `'`. */
function readAnsi(text: string): string {
  return text.replace(ANSI_ESCAPE, (whole, ...found) => {
    const { bytes, code, letter = '' } = found.at(-1) as Record<string, string | undefined>;
    if (bytes) return textOfBytes(bytes);
    if (code) return String.fromCodePoint(Math.min(0x10ffff, Number.parseInt(code.slice(1), 16)));
    return NAMED_ESCAPES[letter] ?? (`\\'"?`.includes(letter) ? letter : whole);
  });
}

function variable(written: string, env: NodeJS.ProcessEnv): string {
  const name = written.replace(/[{}]/g, '');
  // OData's options, such as $filter, are often left in double quotes.
  if (env[name] !== undefined || !/^[A-Z]/.test(name)) return env[name] ?? `$${name}`;
  throw new UsageError(`The curl command uses $${name}, which is not set. Export it first.`);
}

function readDoubleQuoted(text: string, env: NodeJS.ProcessEnv): string {
  return text.replace(/\\\r?\n|\\([$`"\\])|\$(\{\w+\}|[a-z_]\w*)/gi, (_, escaped?: string, name?: string) =>
    name ? variable(name, env) : (escaped ?? ''),
  );
}

/**
 * Windows' cmd escapes with carets, and PowerShell continues a line with a backtick.
 * Firefox mixes in the other's escapes.
 */
function asPosix(command: string): string {
  const line = command.replace(/ [\^`]\r?\n/g, ' ');
  return /(^|\s)\^"/.test(line)
    ? line.replace(/\^\r?\n|\^(.)/g, '$1').replace(/\\?\$/g, '\\$')
    : line.replaceAll('^&', '&');
}

/**
 * Up to a pipe, a redirection or a comment. An ampersand within a word stays, as in an address with no quotes round it.
 */
export function shellWords(command: string, env: NodeJS.ProcessEnv): string[] {
  const line = asPosix(command);
  const words: string[] = [];
  let inWord = false;
  let read = 0;
  for (const { 0: piece, groups = {} } of line.matchAll(PIECE)) {
    const { blank, escaped, single, ansi, double, name, end, plain } = groups;
    if (end || (plain === '#' && !inWord)) return words;
    read += piece.length;
    if (blank) inWord = false;
    const text =
      escaped ??
      single ??
      plain ??
      (ansi && readAnsi(ansi)) ??
      (double && readDoubleQuoted(double, env)) ??
      (name && variable(name, env));
    if (text === undefined) continue;
    words.push(inWord ? words.pop() + text : text);
    inWord = true;
  }
  if (read < line.length) throw new UsageError('The curl command has a quote that is not closed.');
  return words;
}
