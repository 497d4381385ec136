import { expect, test } from 'vitest';
import { durationIn } from '../../../src/base/decode/access-log/format.ts';
import { IIS } from '../../../src/base/decode/access-log/iis.ts';
import { patternFormat } from '../../../src/base/decode/access-log/pattern.ts';
import { Zone } from '../../../src/base/time/zone.ts';

const NOON = Date.UTC(2026, 2, 1, 12);
const read = (format, line) => patternFormat(format, Zone.UTC).createReader()(line);

test.for([
  [
    '$remote_addr $msec "$request" $status $request_time "$http_user_agent"',
    '::1 1772366400.250 "GET /rf/a?x=1 HTTP/1.1" 200 0.040 "rf gun"',
    250,
  ],
  [
    `log_format timed '$remote_addr - [$time_local] "$request" '\n  '"$http_user_agent" rt=$request_time urt=$upstream_response_time';`,
    '::1 - [01/Mar/2026:13:00:00 +0100] "GET /rf/a HTTP/1.1" "rf gun" rt=0.900 urt=0.040',
    0,
  ],
  [
    '$time_local $request $upstream_response_time $request_time $http_user_agent',
    '01/Mar/2026:12:00:00 +0000 GET /rf/a HTTP/2.0 - 0.040 rf gun',
    0,
  ],
  [
    '%h %l %u %t \\"%r\\" %>s \\"%{Referer}i\\" \\"%{User-Agent}i\\" %D',
    '::1 - - [01/Mar/2026:07:00:00 -0500] "GET /rf/a HTTP/1.1" 200 "a\\" \\"b" "rf gun" 40000',
    0,
  ],
  [
    '$msec $upstream_addr $upstream_response_time $uri $http_user_agent',
    '1772366400.000 10.0.0.1:80, 10.0.0.2:80 : 10.0.0.3:80 0.030, 0.004 : 0.006 /rf/a rf gun',
    0,
  ],
  ['%{msec}t %m %U%q %{ms}T %{User-agent}i', '1772366400100 POST /rf/a?x=1 40 rf gun', 140],
  ['%{%Y-%m-%d %H:%M:%S}t.%{msec_frac}t %U %D "%{User-Agent}i"', '2026-03-01 12:00:00.100 /rf/a 40000 "rf gun"', 140],
  [
    '%(h)s %(t)s "%(r)s" %(s)s "%(a)s" %(L)s',
    '::1 [01/Mar/2026:12:00:00 +0000] "GET http://wms/rf/a HTTP/1.1" 200 "rf gun" 0.040000',
    0,
  ],
])('a line is read by its format: %s', ([format, line, after]) => {
  expect(read(format, line)).toEqual({
    end: NOON + after,
    duration: expect.closeTo(40),
    path: '/rf/a',
    userAgent: 'rf gun',
    failed: false,
  });
  expect(read(format, 'something else')).toBeUndefined();
});

test.for([
  ['$remote_addr [$time_local] "$request"', '$request_time'],
  ['%h %t "%r"', '%D'],
  ['%(h)s %(t)s', '%(D)s'],
  ['$request $request_time', '$msec'],
])('a format that lacks a duration or a time says what to add: %s', ([format, missing]) => {
  expect(() => patternFormat(format, Zone.UTC)).toThrow(`Add ${missing}`);
});

test('a status tells a failure, and shows two fields that are swapped', () => {
  const lines = ['1772366400 503 0.001', '1772366400 404 0.001', '1772366400 0.001 200'];
  expect(lines.map((line) => read('$msec $status $request_time', line)?.failed)).toEqual([true, false, undefined]);
});

test('a unit in the text goes before that of the field', () => {
  expect(['1.5s', '250µs', '7', '1m2s', '-'].map((text) => durationIn(text, 1))).toEqual([
    1500,
    0.25,
    7,
    Number.NaN,
    Number.NaN,
  ]);
});

test('IIS lines follow the latest heading', () => {
  const reader = IIS.createReader();
  const lines = [
    '#Fields: date time cs-uri-stem time-taken',
    '2026-03-01 12:00:00 /a 40',
    '#Fields: time-taken date time',
    '7 2026-03-01 12:00:01',
    '7 x',
  ];
  expect(lines.map(reader).map((line) => line && [line.end - NOON, line.duration])).toEqual([
    null,
    [0, 40],
    null,
    [1000, 7],
    undefined,
  ]);
});

test('a request that nginx answered itself is no misfit, and counts only where it failed', () => {
  const lines = ['301 -', '503 -', '499 0.020'].map((rest) =>
    read('$msec $status $upstream_response_time', `1772366400.000 ${rest}`),
  );
  expect(lines).toMatchObject([null, { failed: true, duration: 0 }, { failed: true, duration: 20 }]);
});
