import { answer } from '../../../src/analytics/reports/answer.ts';
import { catchUp } from '../../../src/analytics/velocity/history.ts';
import { DAY } from '../../../src/base/support/units.ts';
import { BASE, endpoint, iso, times } from '../../helpers/world.ts';

export const dayAgo = (days) => iso(BASE - days * DAY).slice(0, 10);

/** So many picks on each day from `from` days ago to `to`. `more(n, day)` gives a pick's other fields. */
export const daily = (sku_id, location_code, perDay, from, to, more = () => ({})) =>
  times(from - to + 1, (day) => from - day + 1).flatMap((ago) =>
    times(perDay, (n) => ({
      sku_id,
      location_code,
      pick_count: 1,
      last_updated_ts: iso(BASE - ago * DAY + n),
      ...more(n, ago),
    })),
  );

export const stock = (sku_id, location_code, on_hand_qty, ago) => ({
  sku_id,
  location_code,
  on_hand_qty,
  timestamp: iso(BASE - ago * DAY),
});

/** Polls the picks and the stock. The result answers a question, and has the rows for a test to change and poll again. */
export async function study(world, picks, velocity = {}, levels = []) {
  const rows = { '/picks': picks.map((row, id) => ({ id, ...row })), '/stock': levels };
  const wms = await world.serve(({ path }) => ({ rows: rows[path] }));
  const endpoints = {
    picks: endpoint({ velocity: 'picks', deleted: 'gone' }),
    stock: endpoint({
      request: { path: '/stock' },
      key: ['sku_id', 'location_code', 'timestamp'],
      schema: { type: 'object' },
      velocity: 'stock',
    }),
  };
  const configure = (settings) => world.configure(wms, {}, { velocity: settings, endpoints });
  await configure(velocity);
  await world.poll();
  const file = (name, text) => text && { name, bytes: Buffer.from(text) };
  const ask = ({ slots, items, ...question }) =>
    world.inside(async ({ store, source, signal }) => {
      await catchUp(store.source('dc1'), source, signal);
      const files = { slots: file('slots', slots), items: file('items', items) };
      const report = await answer(store.source('dc1'), source, {
        kind: 'moves',
        limit: 25,
        window: { last: Math.floor(BASE / DAY) },
        ...files,
        ...question,
      });
      return Object.assign(report.body, { warnings: report.warnings });
    });
  return Object.assign(ask, { rows: rows['/picks'], configure });
}
