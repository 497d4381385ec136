import { expect, test } from 'vitest';
import { cellOf, styleOf } from '../../src/formats/sheet-cells.ts';

test.for([
  ['00\\-00\\-00', 10203, '01-02-03'],
  ['00-00', 123456, '1234-56'],
  ['00\\.00', 102, '01.02'],
  ['"SKU-"00000', 42, 'SKU-00042'],
  ['\\A0', 7, 'A7'],
  ['[Red]000;\\(0\\)', 7, '007'],
  ['###\\-####', 51234, '5-1234'],
  ['0" pcs"', 12, '12'],
  ['#,##0', 12000, '12000'],
  ['#\\ ##0', 12000, '12000'],
  ['0.00', 3, '3'],
  ['"$"0', 3, '3'],
  ['[$EUR]\\ 00', 3, '3'],
  ['General', 3, '3'],
  ['000', -3, '-3'],
])('under the format %s, %d reads as %s', ([format, number, text]) => {
  const context = { texts: [], styles: [styleOf(164, format)], countsFrom1904: false };
  expect(cellOf(String(number), undefined, '0', context)).toBe(text);
});
