import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import fc from 'fast-check';
import { readCurl } from '../../../src/setup/discover/curl.ts';
import { expect, test } from '../../helpers/world.ts';

const text = fc.string({ unit: fc.constantFrom(...`ab1 &=+%'"\\$!#;|{}[]*?\n\töж€😀`), maxLength: 8 });
const bytesOf = (letter, write) => [...Buffer.from(letter)].map(write).join('');
const ansi = (write) => (word) => `$'${word.replace(/[^a-z ]/gu, write)}'`;
const QUOTINGS = [
  (word) => `'${word.replaceAll("'", "'\\''")}'`,
  (word) => `"${word.replace(/[$`"\\]/g, '\\$&')}"`,
  (word) => word.replace(/[^\w\n]/gu, '\\$&').replaceAll('\n', () => "$'\\n'") || "''",
  ansi((letter) => bytesOf(letter, (byte) => `\\x${byte.toString(16).padStart(2, '0')}`)),
  ansi((letter) => bytesOf(letter, (byte) => `\\${byte.toString(8).padStart(3, '0')}`)),
  ansi((letter) => `\\U${letter.codePointAt(0).toString(16).padStart(8, '0')}`),
];
const option = fc.oneof(
  fc.tuple(
    fc.constant('--data-urlencode'),
    text.map((value) => value.replace(/^(?=[[{])/, 'n')),
  ),
  fc.tuple(
    fc.constantFrom('--data-raw', '-d'),
    text.map((value) => `v=${encodeURIComponent(value)}`),
  ),
);
const decoded = (form) => [...new URLSearchParams(form)];

test('a curl command is read as bash and curl read it', async ({ world }) => {
  const wms = await world.serve(() => ({}));
  const commands = fc.record({
    filter: fc.constantFrom('filter[status]=done', 'q={a}', '$top=5&x=1'),
    globoff: fc.boolean(),
    options: fc.array(option, { maxLength: 3 }),
    raw: text,
    quotings: fc.infiniteStream(fc.constantFrom(...QUOTINGS)),
    gap: fc.constantFrom(' ', '  ', ' \\\n  '),
  });
  const check = async ({ filter, globoff, options, raw, quotings, gap }) => {
    const url = `${wms.url}/picks?${globoff ? filter : filter.replace(/[[\]{}]/g, '\\$&')}`;
    const data = options.length > 0 ? options.flat() : ['--data-raw', `x${raw}`];
    const words = [globoff ? '-sg' : '-s', url, ...data].map((word) => quotings.next().value(word));
    const command = ['curl', ...words].join(gap);
    await promisify(execFile)('bash', ['--norc', '-c', command], {
      env: { PATH: process.env.PATH, LC_ALL: 'C.UTF-8' },
    });
    const [sent, read] = [wms.requests.at(-1), readCurl(command, {})];
    expect([read.method, Object.fromEntries(read.url.searchParams)]).toEqual([sent.method, sent.query]);
    if (options.length > 0) expect(decoded(read.body)).toEqual(decoded(sent.text));
    else expect(read.body).toBe(sent.text);
  };
  await fc.assert(fc.asyncProperty(commands, check), { seed: 22, numRuns: 200 });
});
