import { times } from '../../test/helpers/wms.ts';
import { inSandbox, show, timed } from './measure.ts';

const PAGE = 1000;
const STREAM = 'pickpace:{dc1}:records';
const SOURCE = { retry: { attempts: 1 } };
const TOP = { redis: { lease: '15s' } };

const paged = (path, settings) => ({
  request: { path, query: { offset: '{{offset}}', limit: '{{size}}' } },
  paging: { type: 'offset', size: PAGE },
  response: { records: 'rows', total: 'total' },
  key: ['id'],
  schema: { type: 'object' },
  ...settings,
});

function pageOf({ offset }, rowOf, served, total = served) {
  const length = Math.max(0, Math.min(PAGE, served - offset));
  return { total, rows: times(length, (n) => rowOf(Number(offset) + n)) };
}

const runOnce = (world, exitCode) => timed(world, [...world.command, 'run', '--once'], exitCode);
const cost = ({ seconds, peakMiB }) => `${seconds.toFixed(0)} s, ${peakMiB.toFixed(0)} MiB`;

/** A whole list, then one that stops short of its total, and then one that has lost rows. Only the last may delete. */
export const snapshot = () =>
  inSandbox(async (world) => {
    const [count, gone] = [5_000_000, 40_000];
    let [served, total] = [count, count];
    const wms = await world.serve(({ query }) => pageOf(query, (id) => ({ id, qty: id % 7 }), served, total), {
      record: false,
    });
    await world.configure(wms, paged('/stock', { deletes: true }), SOURCE, TOP);
    const read = async (what, exitCode, entries) => {
      const run = await runOnce(world, exitCode);
      const published = await world.redis.client.xlen(STREAM);
      if (published !== entries) throw new Error(`The stream has ${published} entries, and not ${entries}.`);
      show(what, cost(run), '500 MiB', run.peakMiB < 500);
    };
    await read('A snapshot of 5 million rows, with deletes', 0, count);
    served -= gone;
    await read('The same, refused since it stops 40,000 short', 1, count);
    total -= gone;
    await read('The same, when 40,000 rows are gone', 0, count);
    await read('The poll after that, which publishes their deletes', 0, count + gone);
  });

export const lookup = () =>
  inSandbox(async (world) => {
    const [products, picks] = [1_000_000, 100_000];
    const product = (id) => ({ id, sku: `SKU-${id}` });
    const pick = (id) => ({ id, product_id: 10 * id });
    const answer = ({ path, query }) =>
      path.startsWith('/products') ? pageOf(query, product, products) : pageOf(query, pick, picks);
    const endpoints = {
      products: paged('/products'),
      picks: paged('/picks', {
        lookup: { product: { endpoint: 'products', key: 'product_id' } },
        fields: { id: 'id', sku_id: '_lookup.product.sku' },
      }),
    };
    await world.configure(await world.serve(answer, { record: false }), {}, { ...SOURCE, endpoints }, TOP);
    const run = await runOnce(world);
    const [[, last]] = await world.redis.client.xrevrange(STREAM, '+', '-', 'COUNT', 1);
    const isWhole = (await world.redis.client.xlen(STREAM)) === products + picks;
    if (!isWhole || !last.join().includes(`"SKU-${products}"`)) throw new Error('Not every pick has its product.');
    show('A million products, and 100,000 picks that look them up', cost(run));
  });

export const resync = () =>
  inSandbox(async (world) => {
    const [count, gone] = [1_000_000, 10_000];
    let served = count;
    const wms = await world.serve(({ query }) => pageOf(query, (id) => ({ id, qty: id % 7 }), served), {
      record: false,
    });
    await world.configure(wms, paged('/stock'), SOURCE, TOP);
    await runOnce(world);
    served -= gone;
    await world.configure(wms, paged('/stock', { fields: { id: 'id', units: 'qty' } }), SOURCE, TOP);
    const run = await timed(world, [...world.command, 'resync', 'dc1']);
    if ((await world.redis.client.xlen(STREAM)) !== 2 * count)
      throw new Error('Not every record was renewed or deleted.');
    show('A resync of a million rows that all map differently', cost(run), '500 MiB', run.peakMiB < 500);
  });
