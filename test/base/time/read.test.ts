import fc from 'fast-check';
import { DateTime } from 'luxon';
import { expect, test } from 'vitest';
import { epochMs, rfc3339 } from '../../../src/base/time/moment.ts';
import { compilePattern } from '../../../src/base/time/pattern.ts';
import { readTime } from '../../../src/base/time/read.ts';
import { Zone } from '../../../src/base/time/zone.ts';

function read(value, pattern) {
  const moment = readTime(value, Zone.named('America/Chicago'), pattern && compilePattern(pattern));
  return typeof moment === 'object' ? rfc3339(moment) : moment;
}

test.for([
  ['2026-03-01T14:00:00.123456Z', '2026-03-01T14:00:00.123456Z'],
  ['2026-03-01T15:00:00+01:00', '2026-03-01T14:00:00Z'],
  ['2026-03-01 08:00:00', '2026-03-01T14:00:00Z'],
  ['2026-07-01 08:00', '2026-07-01T13:00:00Z'],
  [1772373600, '2026-03-01T14:00:00Z'],
  ['1772373600250', '2026-03-01T14:00:00.250Z'],
  ['/Date(1772373600000+0100)/', '2026-03-01T14:00:00Z'],
  ['25/03/2026', '2026-03-25T05:00:00Z'],
  ['1 Mar 2026 8:00 PM', '2026-03-02T02:00:00Z'],
  ['03/04/2026', 'ambiguous'],
  ['2026-02-30', undefined],
  [46_000, undefined],
  [true, undefined],
])('%s reads as %s', ([value, expected]) => {
  expect(read(value)).toBe(expected);
});

test('a pattern settles the order, and a date that contradicts it is refused', () => {
  expect([read('03/04/2026', 'dd/MM/yyyy'), read('03/25/2026', 'dd/MM/yyyy')]).toEqual([
    '2026-04-03T05:00:00Z',
    undefined,
  ]);
});

test('local times are written as luxon writes them, and read back to an instant with the same spelling', () => {
  const zones = fc.constantFrom('UTC', 'Europe/Berlin', 'America/St_Johns', 'Australia/Lord_Howe', 'Asia/Kolkata');
  const patterns = fc.constantFrom(
    'yyyy-MM-dd HH:mm:ss',
    'dd.MM.yyyy HH:mm:ss.SSS',
    'M/d/yyyy h:mm:ss a',
    "yyyy-MM-dd'T'HH:mm:ssZZ",
  );
  const nearChange = fc.integer({ min: -36, max: 36 }).map((step) => Date.UTC(2025, 9, 26, 1) + step * 300_000);
  const instants = fc.oneof(
    fc.integer({ min: 6e8, max: 2e9 }).map((seconds) => seconds * 1000),
    nearChange,
  );
  const property = fc.property(zones, patterns, instants, (name, text, instant) => {
    const [zone, pattern] = [Zone.named(name), compilePattern(text)];
    const written = pattern.write(instant, zone);
    expect(written).toBe(DateTime.fromMillis(instant, { zone: name, locale: 'en-US' }).toFormat(text));
    const back = epochMs(readTime(written, zone, pattern));
    expect(zone.repeatedFrom(instant) === undefined ? back : pattern.write(back, zone)).toBe(
      zone.repeatedFrom(instant) === undefined ? instant : written,
    );
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
