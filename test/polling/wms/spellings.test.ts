import { compileExpression } from '../../../src/base/config/expression.ts';
import { parseJson } from '../../../src/base/decode/json.ts';
import { parseXml } from '../../../src/base/decode/xml.ts';
import { holdFor } from '../../../src/base/http/headers.ts';
import { proxyFor } from '../../../src/base/http/proxy.ts';
import { Checker } from '../../../src/polling/records/checker.ts';
import { buildRequest } from '../../../src/polling/wms/request.ts';
import { fromYaml, sourceWith } from '../../helpers/settings.ts';
import { expect, test } from '../../helpers/world.ts';

test.for([
  ['Item No.', { 'Item No.': 1 }, 1],
  ['order-id', { 'order-id': 1, order: 5, id: 2 }, 1],
  ['order-id', { id: 2 }, null],
  ['meta.@odata.count', { meta: { '@odata.count': 1 } }, 1],
  ['Qty (kg)', { 'Qty (kg)': 1 }, 1],
  ['数量', { 数量: 1 }, 1],
  ['picked - short', { picked: 3, short: 2 }, 1],
  ['picked-short', { picked: 3, short: 2 }, 1],
])('%s in %j', ([text, row, value]) => {
  expect(compileExpression(text).read(row)).toBe(value);
});

test.for([
  ['text/xml', '<a>{{cursor}}</a><b>{{offset}}</b>', '<a>x&amp;&quot;&lt;</a><b></b>'],
  [
    'application/json',
    '{"a":"{{cursor}}","b":"{{offset}}","c":{{size}},"d":"n {{size}}"}',
    '{"a":"x&\\"<","b":null,"c":5,"d":"n 5"}',
  ],
  ['application/x-www-form-urlencoded', 'a={{cursor}}', 'a=x%26%22%3C'],
])('a body of %s keeps a value as text', ([type, body, sent]) => {
  const request = { method: 'POST', path: '', query: {}, headers: { 'Content-Type': type }, body };
  expect(buildRequest(new URL('http://w.test'), {}, request, { cursor: 'x&"<', size: 5 }).body).toBe(sent);
});

test("an apostrophe stays within OData's quotes, in a filter and in a key", () => {
  const request = {
    method: 'GET',
    path: "/Waves('{{cursor}}')",
    query: { $filter: "a eq 'x''y' and b eq '{{cursor}}'", q: "'{{cursor}}'" },
    headers: {},
  };
  const { url } = buildRequest(new URL('http://w.test'), {}, request, { cursor: "O'N" });
  expect(decodeURIComponent(url.pathname + url.search)).toBe(
    "/Waves('O''N')?$filter=a eq 'x''y' and b eq 'O''N'&q='O'N'",
  );
});

test.for([
  ['"default";r=0;t=4', 4000],
  ['"a;r=0";r=5;t=9, "day";r=0;t=60', 60_000],
  ['limit=9, remaining=0, reset=3', 3000],
  ['"default";r=10;t=4', undefined],
])('RateLimit: %s', ([ratelimit, wait]) => {
  expect(holdFor({ headers: { ratelimit }, receivedAt: 0 })).toBe(wait);
});

test.for([
  ['http://wms.corp.test', 'corp.test', false],
  ['http://wms.corp.test', ' a.test ; *.CORP.test', false],
  ['http://notcorp.test', '.corp.test', true],
  ['http://10.1.2.3', '10.0.0.0/8', false],
  ['http://10.1.2.3', '10.1.*', false],
  ['http://110.1.2.3', '10.1.2.3,192.168.0.0/16', true],
  ['http://[::1]:81', '::1', false],
  ['http://wms.test:81', 'wms.test:80', true],
  ['https://wms.test', '*', false],
])('%s under NO_PROXY=%s', ([url, NO_PROXY, proxied]) => {
  expect(proxyFor(new URL(url), { HTTP_PROXY: 'proxy.test:3128', NO_PROXY })?.url.href).toBe(
    proxied ? 'http://proxy.test:3128/' : undefined,
  );
});

test('a proxy of another kind is refused by the name of its variable', () => {
  expect(() => proxyFor(new URL('https://w.test'), { https_proxy: 'socks5://me:pw@p.test' })).toThrow(
    /^https_proxy must be/,
  );
});

test('nil, false, times in parts and cents are read as they are meant', () => {
  expect(parseXml('<r xmlns:i="x"><a i:nil="true" unit="kg"/><b i:nil="false">3</b></r>')).toEqual({
    r: { a: null, b: '3' },
  });
  expect(parseJson('{"a":"x\x1dy\n",\n"b":1}')).toEqual({ a: 'x\x1dy\n', b: 1 });
  const fields = {
    id: 'id',
    lot: 'lot',
    note: { type: 'string' },
    rush: 'rush',
    price: 'price',
    at: { type: 'time' },
    on: { type: 'time' },
  };
  const { endpoints, zone } = sourceWith({
    fields,
    schema: { properties: { lot: { type: 'string' }, price: { multipleOf: 0.01 } } },
  });
  const [checker, errors] = [new Checker(endpoints[0], zone), []];
  const raw = {
    lot: false,
    note: false,
    rush: false,
    price: 98_765_432.19,
    at: { year: 2026, month: 3, day: 4, hour: 5 },
    on: '2026-03-04 8:0:5',
  };
  const record = checker.check(checker.map(raw, { allText: false }, errors), errors);
  expect([record, errors]).toEqual([
    { rush: false, price: raw.price, at: '2026-03-04T05:00:00Z', on: '2026-03-04T08:00:05Z' },
    [],
  ]);
  checker.check({ price: 98_765_432.195 }, errors);
  expect(errors).toMatchObject([{ field: 'price', validator: 'multipleOf', expected: 0.01 }]);
});

test('a tab gets its own message, and header() is refused on a row', () => {
  expect(() => fromYaml('sources:\n  dc1:\n\tbase_url: x\n')).toThrow(/:3: .*tab/);
  expect(() => sourceWith({ where: "header('x')" })).toThrow(/only on an answer/);
});
