import { gzipSync } from 'node:zlib';
import { stringify } from 'csv-stringify/sync';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { CsvReader } from '../../src/base/decode/csv.ts';
import { parseJson } from '../../src/base/decode/json.ts';
import { openRowFile } from '../../src/files/file.ts';
import { Input } from '../../src/files/input.ts';
import { jsonValues } from '../../src/files/json-stream.ts';
import { expect, test, times } from '../helpers/world.ts';

// Enough rows to span several chunks.
const ROWS = times(4000, (n) => ({ sku_id: `00${n}`, location_code: `Kühl; "${n}",\tx` }));
const quoted = (text) => `"${text.replaceAll('"', '""')}"`;
const csv = (by, end = '\n', header = ['sku_id', 'location_code']) =>
  [header, ...ROWS.map((row) => Object.values(row).map(quoted))].map((cells) => cells.join(by)).join(end);

async function rowsIn(world, content) {
  const rows = [];
  const input = await Input.open(world.file('export', content));
  world.defer(() => input.close());
  for await (const batch of (await openRowFile(input, { wanted: ['sku_id', 'location_code'], warn() {} })).batches)
    rows.push(...batch);
  return rows;
}

test.for(
  Object.entries({
    'plain CSV': csv(','),
    'semicolons in Windows-1252': iconv.encode(csv(';', '\r\n'), 'windows-1252'),
    'tabs in UTF-16': iconv.encode(csv('\t', '\r\n'), 'utf-16le', { addBOM: true }),
    'pipes with old Mac line ends': csv('|', '\r'),
    'a title, loose headers and empty rows': `\ufeffPicks, March\n\n${csv(',', '\n,\n', [' SKU ID', 'Location-Code '])}\n\n`,
    'a title in brackets': `[2026-03-01] Picks\n${csv(',')}`,
    'a title in brackets, saved from a sheet': `[1],\n,\n${csv(',')}`,
    'a sep= line': `sep=;\n${csv(';')}`,
    'a repeated header and a footer': `${csv(',')}\nsku_id,location_code\n\n(4000 rows affected)\n`,
    'gzipped CSV': gzipSync(csv(',')),
    'a JSON array': JSON.stringify(ROWS, null, 2),
    'a saved answer': JSON.stringify({ count: 1, data: { results: ROWS } }),
    'NDJSON with blank lines': `\ufeff${ROWS.map((row) => JSON.stringify(row)).join('\r\n\r\n')}`,
  }),
)('%s reads like a clean file', async ([, content], { world }) => {
  expect((await rowsIn(world, content)).map((row) => row.value)).toEqual(ROWS);
});

test('a bad line is reported by its number, and its neighbours are read', async ({ world }) => {
  expect(await rowsIn(world, '{"sku_id":1}\n{"sku_id":\n{"sku_id":3}')).toMatchObject([
    { number: 1 },
    { number: 2, problem: 'the JSON is cut off' },
    { value: { sku_id: 3 } },
  ]);
  expect(await rowsIn(world, 'sku_id,location_code\na,b,c\nd,e')).toMatchObject([
    { number: 2, problem: 'has 3 cells, but the header has 2' },
    { number: 3 },
  ]);
});

test.for([
  [Buffer.from('504b030400', 'hex'), /workbook/],
  ['// picks\n[{"sku_id":1}]', /not JSON, and as CSV it has none of the columns/],
  [gzipSync(csv(',')).subarray(0, 900), /gzip data is cut off/],
  [JSON.stringify(ROWS).slice(0, -30), /cut off/],
  [' \n', /it is empty/],
  ['<table><tr><td>sku_id</td></tr></table>', /HTML page or table.*save it as \.xlsx or CSV/],
  [gzipSync(`sku_id,location_code\n${','.repeat(40e6)}\n`), /1 MiB|columns/],
])('an unreadable file is refused by name (%#)', async ([content, cause], { world }) => {
  await expect(rowsIn(world, content)).rejects.toThrow(cause);
});

test('a stray quote swallows no other row', async ({ world }) => {
  const rows = await rowsIn(world, 'id,sku_id,location_code\n1,"BOLT,A1\n2,NUT,A2\n3,"PIPE 3",A3\n4,12" SEAL,A4\n');
  expect(rows.map(({ value }) => `${value.sku_id} ${value.location_code}`)).toEqual([
    '"BOLT A1',
    'NUT A2',
    'PIPE 3 A3',
    '12" SEAL A4',
  ]);
});

test('the decimal mark and the order of dates are judged over the whole file, from typed columns alone', async ({
  world,
}) => {
  const fields = { id: 'id', bin: 'bin', qty: { from: 'qty', type: 'number' }, at: { from: 'at', type: 'time' } };
  await world.configure({}, {}, { endpoints: { picks: { fields, key: ['id'], schema: {} } } });
  const doubtful = `id;bin;qty;at\n${times(3000, (id) => `${id};01.02;12,000;03/04/2026`).join('\n')}\n`;
  const refused = await world.cli(['import', 'dc1.picks', world.file('doubtful.csv', doubtful)]);
  expect([refused.code > 0, refused.output, await world.records()]).toEqual([
    true,
    expect.stringMatching(/--decimal|--format/),
    [],
  ]);
  await world.ok(['import', 'dc1.picks', world.file('clear.csv', `${doubtful}last;01.02;0,5;25/04/2026\n`)]);
  expect((await world.records())[0]).toMatchObject({ bin: '01.02', qty: 12, at: expect.stringMatching(/^2026-04-03/) });
});

test('JSON reads as JSON.parse reads it, but for integers past 2^53', () => {
  const property = fc.property(
    fc.array(fc.oneof(fc.string(), fc.integer(), fc.double({ min: -1e6, max: 1e6, noNaN: true }))),
    fc.bigInt({ min: 2n ** 53n, max: 10n ** 30n }),
    (values, big) => {
      const text = JSON.stringify([...values, `${big}`]);
      expect(parseJson(`[${text},${big},-${big}]`)).toEqual([JSON.parse(text), `${big}`, `-${big}`]);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('a JSON array reads alike wherever its chunks end', async () => {
  const texts = fc.array(fc.string({ unit: fc.constantFrom('"', '\\', ',', ']', '{', 'a') }));
  await fc.assert(
    fc.asyncProperty(texts, fc.integer({ min: 1, max: 5 }), async (values, size) => {
      const rows = [];
      for await (const batch of jsonValues(JSON.stringify(values).match(new RegExp(`.{1,${size}}`, 'g'))))
        rows.push(...batch);
      expect(rows.map(({ value }) => value)).toEqual(values);
    }),
    { seed: 1, numRuns: 300 },
  );
});

test('error cells are no value, and other texts with a hash are kept', async ({ world }) => {
  const rows = await rowsIn(world, 'sku_id,location_code\n#N/A,#12\n#BEZUG!,#A\nS,#DIV/0!\n');
  expect(rows.map(({ value }) => value)).toEqual([{ location_code: '#12' }, { location_code: '#A' }, { sku_id: 'S' }]);
});

test('any cells that a library writes as CSV read back equal, wherever the chunks end', () => {
  const cell = fc.string({ unit: fc.constantFrom('"', ',', ';', '\n', '\r\n', ' ', '1', 'a', 'ü', 'Total') });
  const table = fc.array(fc.array(cell, { minLength: 3, maxLength: 3 }), { minLength: 1 });
  const style = fc.record({
    delimiter: fc.constantFrom(',', ';', '\t'),
    record_delimiter: fc.constantFrom('\n', '\r\n'),
  });
  const property = fc.property(table, style, fc.integer({ min: 1, max: 40 }), (rows, options, size) => {
    const reader = new CsvReader(options.delimiter, () => expect.unreachable('valid CSV has no stray quote'));
    const chunks = stringify(rows, { ...options, quoted_match: /^ | $|\n/ }).match(new RegExp(`[^]{1,${size}}`, 'g'));
    const lines = [...chunks.flatMap((chunk) => reader.push(chunk, false)), ...reader.push('', true)];
    expect(lines.map(({ cells }) => cells)).toEqual(rows);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('in a file, a product with "Total" in its name is a row, and a subtotal is none', async ({ world }) => {
  const rows = await rowsIn(
    world,
    'sku_id,qty,location_code\nA,1,X\nB,2,X\nX Total,3,\nColgate Total,9,\nTOTAL-5W30,9,\nTotal,99,\n',
  );
  expect(rows.map(({ value }) => value.sku_id)).toEqual(['A', 'B', 'Colgate Total', 'TOTAL-5W30']);
});
