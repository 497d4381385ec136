import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { decompress } from '../../../src/base/http/decompress.ts';
import { holdFor } from '../../../src/base/http/headers.ts';
import { readContent } from '../../../src/polling/wms/page.ts';
import { sourceWith } from '../../helpers/settings.ts';
import { expect, reply, test } from '../../helpers/world.ts';

const NOW = Date.UTC(2026, 2, 1, 12);
const DATE = new Date(NOW).toUTCString();
const rowsOf = (body, response, headers = {}) =>
  readContent({ body: Buffer.from(body), headers }, sourceWith({ response }).endpoints[0], String).rows;

test.for([
  [{ 'retry-after': '7' }, 7000],
  [{ 'retry-after': '0.5' }, 500],
  [{ 'retry-after': new Date(NOW + 9000).toUTCString() }, 9000],
  [{ 'retry-after': 'soon' }, undefined],
  [{ 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': '30' }, 30_000],
  [{ 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': `${NOW / 1000 + 4}` }, 4000],
  [{ 'x-rate-limit-remaining': '0', 'x-rate-limit-reset': `${NOW + 250}` }, 250],
  [{ 'x-ratelimit-remaining': '3', 'x-ratelimit-reset': '30' }, undefined],
])("%o asks for a rest of %s ms, by the server's clock", ([headers, expected]) => {
  expect(holdFor({ headers: { date: DATE, ...headers }, receivedAt: 0 })).toBe(expected);
});

test.for([
  ['gzip', gzipSync],
  ['br', brotliCompressSync],
  ['deflate', deflateSync],
  ['deflate', deflateRawSync],
  [undefined, gzipSync],
  ['gzip', (bytes) => bytes],
  ['gzip', (bytes) => gzipSync(gzipSync(bytes))],
])('a body labelled %s is unpacked, within the limit', async ([coding, pack]) => {
  const body = Buffer.alloc(5000, 'x');
  expect(await decompress(pack(body), coding, 5000)).toEqual(body);
  if (pack(body) !== body) await expect(decompress(pack(body), coding, 4999)).rejects.toThrow(/max_body/);
});

test.for([
  ['utf-8', 'iso-8859-1', 'Kühl'],
  ['windows-1252', 'utf-8', 'Kühl €'],
  ['windows-1252', undefined, 'Kühl'],
  ['utf-16be', undefined, 'Łódź'],
  ['windows-1250', 'windows-1250', 'Łódź'],
  ['shift_jis', '"Shift_JIS"', '倉庫'],
])('text in %s labelled %s reads true', ([actual, label, bin]) => {
  const body = iconv.encode(JSON.stringify({ rows: [{ bin }] }), actual);
  expect(rowsOf(body, {}, { 'content-type': `application/json${label ? `; charset=${label}` : ''}` })).toEqual([
    { bin },
  ]);
});

test('XML gives a list for no row, one row and many', () => {
  const read = (inner) =>
    rowsOf(`<s:Picks xmlns:s="urn:x" count="1">${inner}</s:Picks>`, { format: 'xml', records: 'Picks.Pick' });
  expect(read('')).toEqual([]);
  expect(read('<Pick id="007"><bin>A &amp; B</bin></Pick>')).toEqual([{ id: '007', bin: 'A & B' }]);
  expect(read('<Pick id="1"/><Pick id="2"/>')).toHaveLength(2);
  expect(() => read('<Line><id>1</id></Line>')).toThrow(/has no Picks.Pick/);
});

test.for([
  ['xml', '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', /entities/],
  ['xml', `${'<a>'.repeat(80)}${'</a>'.repeat(80)}`, /limit of 64/],
  ['xml', '<a><b>1</b>', /cut off/],
  ['ndjson', '{"id":1}\n{"id":', /line 2.*cut off/],
  ['csv', 'id,sku_id,pick_count\n1,A,2\n2,"B', /cannot be read/],
  ['json', `{"rows":[${' '.repeat(2 ** 20)}${'['.repeat(1e6)}`, /limit of 64/],
])('bad %s is refused by name', ([format, body, cause]) => {
  expect(() => rowsOf(body, { format, records: format === 'xml' ? 'a.b' : undefined })).toThrow(cause);
});

test('only the statuses of retry.statuses are tried again, and empty_status means no rows', async ({ world }) => {
  const statuses = [409, 409, 404, 500];
  const wms = await world.serve(({ n }) => reply(statuses[n - 1]));
  await world.configure(wms, { response: { empty_status: [404] } }, { retry: { statuses: [409], base: '1ms' } });
  await world.poll();
  expect((await world.tryPoll()).detail).toMatch(/500/);
  expect(wms.requests).toHaveLength(4);
});

const CSV = { format: 'csv', records: undefined };

test.for([
  [
    'A,5,x\nTOTAL-5W30,5,\nColgate Total,3,\nTotal,12,\nSee the note,,',
    ['A', 'TOTAL-5W30', 'Colgate Total', 'Total', 'See the note'],
  ],
  ['A,5,x\nB,"1,007.5",y\nTotal,"1,012.5",', ['A', 'B']],
  ['A,1,x\nB,2,x\nx Total,3,\nC,4,y\ny Total,4,\nGrand Total,7,\n(3 rows affected)', ['A', 'B', 'C']],
  ['1,5,"Deliver to\n12, Main St, Leeds"', ['1']],
])('a polled row is left out only where it cannot be a record (%#)', ([body, ids]) => {
  expect(rowsOf(`id,qty,note\n${body}\n`, CSV).map(({ id }) => id)).toEqual(ids);
});

test('a declared charset is believed, and the config overrules it', () => {
  const body = iconv.encode('{"rows":[{"size":"小"}]}', 'gbk');
  expect(rowsOf(body, {}, { 'content-type': 'text/plain; charset=GBK' })).toEqual([{ size: '小' }]);
  expect(rowsOf(body, { encoding: 'gbk' }, { 'content-type': 'text/plain; charset=utf-8' })).toEqual([{ size: '小' }]);
  const xml = iconv.encode('<?xml version="1.0" encoding="windows-1251"?><a><b><c>Болт</c></b></a>', 'windows-1251');
  expect(rowsOf(xml, { format: 'xml', records: 'a.b' })).toEqual([{ c: 'Болт' }]);
  expect(rowsOf('id^a,b\n1^2,3\n', { ...CSV, separator: '^' })).toEqual([{ id: '1', 'a,b': '2,3' }]);
});

test('a line that is left out is counted and logged', async ({ world }) => {
  const wms = await world.serve(() => reply(200, 'id;qty\n1;5\n2;7\nTotal;12\n'));
  await world.configure(wms, { schema: {}, response: CSV });
  expect(await world.poll()).toMatchObject({ received: 3, published: 2, filtered: 1 });
  expect(world.logged).toContain('In an answer, line 4 is a total, and is left out.');
});

test.for(['No quotations found', 'No records found (quota: 4 of 100 used)'])('"%s" is no throttling', (message) => {
  expect(rowsOf(JSON.stringify({ message, rows: [] }))).toEqual([]);
});
