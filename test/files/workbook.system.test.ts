import { expect, test } from '../helpers/world.ts';

const WRITE = `
import datetime, openpyxl
book = openpyxl.Workbook()
book.active.append(['Notes'])
sheet = book.create_sheet('Picks')
for row in [['Picks in March'], [], ['ID', 'SKU ID', 'Location Code', 'Pick Count', 'Last Updated TS'],
    [1, '000123', 'A&1', 12000, datetime.datetime(2026, 3, 4, 10, 30)], [2, 77, '01.02', 3, datetime.date(2026, 3, 5)],
    ['Total', None, None, 12003]]:
  sheet.append(row)
sheet['B5'].number_format = '00000'
book.save('picks.xlsx')`;

test('a workbook that openpyxl wrote is imported from the sheet that has the columns', async ({ world }) => {
  await world.spawn(['/usr/bin/python3', '-c', WRITE]).ended;
  await world.configure({}, {}, { endpoints: { picks: { key: ['id'], schema: 'pick' } } });
  expect((await world.cli(['import', 'dc1.picks', 'picks.xlsx', '--sheet', 'Nope'])).stderr).toContain('Picks');
  await world.ok(['import', 'dc1.picks', 'picks.xlsx']);
  expect(await world.records()).toMatchObject([
    {
      sku_id: '000123',
      location_code: 'A&1',
      pick_count: 12000,
      last_updated_ts: expect.stringMatching(/^2026-03-04T10:30:00/),
    },
    {
      sku_id: '00077',
      location_code: '01.02',
      pick_count: 3,
      last_updated_ts: expect.stringMatching(/^2026-03-05T00:00:00/),
    },
  ]);
  expect(await world.dead()).toEqual([]);
});

const WRITE_1904 = `
import datetime, openpyxl, zipfile
book = openpyxl.Workbook()
book.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904
book.active.append(['id', 'sku_id', 'location_code', 'pick_count', 'last_updated_ts'])
book.active.append([1, 'S', 'A', 1, datetime.datetime(2026, 3, 4, 10, 30)])
book.save('plain.xlsx')
namesake = b'<extLst><ext xmlns:other="urn:other"><other:workbookPr/><other:sheet name="None"/></ext></extLst></workbook>'
with zipfile.ZipFile('plain.xlsx') as plain, zipfile.ZipFile('picks.xlsx', 'w') as extended:
  for part in plain.namelist():
    extended.writestr(part, plain.read(part).replace(b'</workbook>', namesake))`;

test("an extension's element is not taken for the workbook's own of that name", async ({ world }) => {
  await world.spawn(['/usr/bin/python3', '-c', WRITE_1904]).ended;
  await world.configure({}, {}, { endpoints: { picks: { key: ['id'], schema: 'pick' } } });
  await world.ok(['import', 'dc1.picks', 'picks.xlsx']);
  expect(await world.records()).toMatchObject([{ last_updated_ts: expect.stringMatching(/^2026-03-04T10:30:00/) }]);
});

const WRITE_GAPS = `
import openpyxl
book = openpyxl.Workbook()
for row in [['id', 'zone', 'bin'], [1, 'cold', '=A2&"-1"'], [2, None, '#Н/Д'], [3, 'dry', 'Err:502'], [4, 'dry', '#7']]:
  book.active.append(row)
book.active.merge_cells('B2:B3')
book.save('gaps.xlsx')`;

test('merged cells, formulas with no result and errors in any language are no value, with a warning', async ({
  world,
}) => {
  await world.spawn(['/usr/bin/python3', '-c', WRITE_GAPS]).ended;
  await world.configure({}, {}, { endpoints: { picks: { key: ['id'], schema: { type: 'object' } } } });
  const { stderr } = await world.ok(['import', 'dc1.picks', 'gaps.xlsx']);
  expect(stderr).toContain('line 2 has a formula with no stored result as its bin');
  expect(stderr).toContain('the cells B2:B3 are merged');
  expect((await world.records()).map(({ bin }) => bin)).toEqual([undefined, undefined, undefined, '#7']);
});
