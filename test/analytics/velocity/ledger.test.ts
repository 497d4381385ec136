import fc from 'fast-check';
import { Ledger } from '../../../src/analytics/velocity/ledger.ts';
import { VelocityStore } from '../../../src/analytics/velocity/velocity-store.ts';
import { expect, pick, test, times, until } from '../../helpers/world.ts';

const key = (name) => `pickpace:{dc1}:${name}`;

test('the ledger gives back what was last put, through splits, in every form', async ({ world }) => {
  await world.configure(await world.serve(() => ({ rows: [] })));
  const amount = fc.oneof(
    fc.constant(1),
    fc.integer({ min: -2, max: 260 }),
    fc.integer({ min: 65_530, max: 65_540 }),
    fc.double({ min: 0.5, max: 1e9, noNaN: true }),
  );
  const contribution = fc.tuple(fc.integer({ min: -5, max: 66_000 }), fc.nat(2 ** 24 + 9), amount, fc.option(amount));
  const batches = fc.array(fc.array(fc.tuple(fc.nat(900), fc.option(contribution)), { maxLength: 400, size: 'max' }), {
    minLength: 6,
    maxLength: 6,
  });
  await world.inside(async ({ store }) => {
    const totals = new VelocityStore(store.source('dc1'));
    const property = fc.asyncProperty(batches, async (all) => {
      await world.redis.client.multi().flushall().hset(key('meta'), 'format', 2).exec();
      const model = new Map();
      for (const batch of [...all, times(901, (id) => [id - 1, null])]) {
        const before = await totals.positions();
        const ledger = await Ledger.open(
          totals,
          batch.map(([id]) => `k${id}`),
        );
        for (const [id, added] of batch) {
          expect(ledger.take(`k${id}`)).toEqual(model.get(id));
          model.set(id, added ? { c: [added] } : undefined);
          if (added) ledger.put(`k${id}`, model.get(id));
        }
        expect([await totals.commit(before, ledger.writes()), await totals.commit(before, [])]).toEqual([true, false]);
      }
      expect([await totals.size('ledger'), await totals.size('picks')]).toEqual([0, 1]);
    });
    await fc.assert(property, { seed: 1, numRuns: 15 });
  });
});

test('a ledger of format 1 is packed in place, through kills and corrections', async ({ world }) => {
  const COUNT = 20_000;
  let rows = times(COUNT, pick);
  await world.configure(await world.serve(() => ({ rows })), {});
  await world.poll();
  // A command counts as format 1 does while an older release owns the source.
  const { client } = world.redis;
  await client.hset(key('meta'), 'format', 1);
  await world.configure(await world.serve(() => ({ rows })), { velocity: 'picks' }, { stream: { retention: '2s' } });
  const total = async () =>
    (await world.json('velocity', 'dc1', '--window', '400d')).reduce((sum, { picks }) => sum + picks, 0);
  const inJson = () => client.hlen(key('velocity:ledger'));
  expect([await total(), await inJson(), await client.exists(key('velocity:picks'))]).toEqual([COUNT, COUNT, 0]);
  for (const count of [2, 3]) {
    rows = times(100, (id) => pick(id * 100, { pick_count: count }));
    const left = await inJson();
    const daemon = await world.start();
    await until(async () => (await inJson()) <= Math.max(0, left - 2000));
    await daemon.stop('SIGKILL');
  }
  rows = times(COUNT, (id) => pick(id, { pick_count: 5 }));
  await until(() => world.poll());
  expect([await total(), await inJson(), await client.hget(key('meta'), 'velocity-migration')]).toEqual([
    5 * COUNT,
    0,
    'done',
  ]);
});
