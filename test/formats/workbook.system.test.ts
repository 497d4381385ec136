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
    { sku_id: '000123', location_code: 'A&1', pick_count: 12000, last_updated_ts: expect.stringMatching(/^2026-03-04T10:30:00/) },
    { sku_id: '00077', location_code: '01.02', pick_count: 3, last_updated_ts: expect.stringMatching(/^2026-03-05T00:00:00/) },
  ]);
  expect(await world.dead()).toEqual([]);
});
