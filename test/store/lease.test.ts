import { packRows } from '../../src/polling/state/packed-rows.ts';
import { commitPage } from '../../src/polling/state/page-commit.ts';
import { FORMAT } from '../../src/store/keys.ts';
import { Lease, LeaseLost } from '../../src/store/lease.ts';
import { expect, test } from '../helpers/world.ts';

const FACTS = {
  endpoint: 'picks',
  poll: 'p',
  request: '',
  schema: '',
  filtered: 0,
  round: 1,
  fromJob: false,
  refreshAfter: 60,
  maxDead: 9,
  children: [],
  withdrawn: [],
  exploded: [],
};
const fingerprint = (id) => ({ id0: id, id1: id, id2: id, content0: 1, content1: 1 });
const commit = (lease, id, also = []) =>
  commitPage(
    lease,
    packRows([
      {
        kind: 'valid',
        key: `${id}`,
        text: `{"id":${id}}`,
        fingerprint: fingerprint(id),
        version: 0,
        occurrence: 'first',
      },
    ])[0],
    FACTS,
    also,
  );

async function withLease(world, work) {
  await world.configure({ url: 'http://wms.test' });
  return world.inside(async ({ store }) =>
    work((await Lease.acquire(store.source('dc1'), 'a', 60_000)).lease, store.source('dc1')),
  );
}

test('a lease has one holder, and a former holder can write nothing', ({ world }) =>
  withLease(world, async (first, store) => {
    expect(await Lease.acquire(store, 'b', 60_000)).toEqual({ owner: 'a' });
    await store.client.del(store.keys.of('lease'));
    const { lease: second } = await Lease.acquire(store, 'b', 60_000);
    for (const write of [
      () => commit(first, 1),
      () => first.beat(),
      () => first.write([['SET', 'x', 1]]),
      () => first.release(),
    ]) {
      await expect(write()).rejects.toThrow(LeaseLost);
    }
    await commit(second, 2);
    expect([await store.owner(), await world.ids()]).toEqual(['b', [2]]);
  }));

test('no commit follows one that Redis has lost', ({ world }) =>
  withLease(world, async (lease, store) => {
    await commit(lease, 1);
    await store.client.hset(store.keys.of('meta'), 'commit', 0);
    await expect(commit(lease, 2)).rejects.toThrow(/failover/);
    await expect(commit(lease, 3)).rejects.toThrow(/failover/);
    expect(await world.ids()).toEqual([1]);
  }));

test('no commit follows one that broke off', ({ world }) =>
  withLease(world, async (lease, store) => {
    await commit(lease, 1);
    const results = await Promise.allSettled([commit(lease, 2, [['INCR', store.keys.of('meta')]]), commit(lease, 3)]);
    expect(results.map(({ reason }) => reason.message)).toEqual([
      expect.stringMatching(/WRONGTYPE/),
      expect.stringMatching(/WRONGTYPE/),
    ]);
    expect(await world.ids()).not.toContain(3);
  }));

test('a full Redis takes no part of a commit, and the lease is still renewed', ({ world }) =>
  withLease(world, async (lease, store) => {
    await store.client.config('SET', 'maxmemory', 1);
    await expect(commit(lease, 1)).rejects.toThrow(/OOM/);
    expect((await lease.beat()).full).toBe(true);
    expect(await store.client.exists(store.keys.of('records'), store.keys.ofEndpoint('seen', 'picks'))).toBe(0);
  }));

test("a reader's backlog is its unread and its pending entries, wherever its group began", ({ world }) =>
  withLease(world, async (lease, store) => {
    const stream = store.keys.of('records');
    for (const id of [1, 2, 3]) await commit(lease, id);
    await store.client.xgroup('CREATE', stream, 'late', '$');
    for (const id of [4, 5, 6, 7]) await commit(lease, id);
    await store.client.xreadgroup('GROUP', 'late', 'c', 'COUNT', 1, 'STREAMS', stream, '>');
    expect((await lease.beat()).backlogs).toEqual([['late', 4]]);
  }));

test('a newer format is refused by name', async ({ world }) => {
  await world.configure(await world.serve(() => ({ rows: [] })));
  await world.redis.client.hset('pickpace:{dc1}:meta', 'format', FORMAT + 1);
  expect((await world.tryPoll()).detail).toMatch(`stored in format ${FORMAT + 1}`);
  expect(await world.cli(['status'])).toMatchObject({ code: 1, stderr: expect.stringMatching(/Upgrade Pickpace/) });
});
