import { endpoint, expect, picks, reply, sleep, test } from '../helpers/world.ts';

test('a database that Redis refuses is an error, and nothing goes to database 0', async ({ world }) => {
  const { url, client } = await world.startRedis('--databases', 1);
  await world.configure(await world.serve(() => ({ rows: picks(2) })), {}, {}, { redis: { url: `${url}/3` } });
  const daemon = await world.start();
  await daemon.says(/refuses the database number/);
  expect(await client.dbsize()).toBe(0);
});

test('a Redis that fills up during a poll is named, with the count of what it took', async ({ world }) => {
  const { client } = await world.startRedis('--maxmemory', '3mb');
  const rows = picks(40_000);
  const wms = await world.serve(({ query }) => ({
    rows: rows.slice(Number(query.offset), Number(query.offset) + 500),
  }));
  await world.configure(wms, { request: { path: '/', query: { offset: '{{offset}}' } }, paging: { type: 'offset' } });
  const { detail, published } = await world.tryPoll();
  expect([detail, published]).toEqual([
    expect.stringContaining('out of memory'),
    await client.xlen('pickpace:{dc1}:records'),
  ]);
  expect(published).toBeGreaterThan(0);
});

test('two sources that share a rotating refresh token never spend one twice', async ({ world }) => {
  const spent = [];
  const wms = await world.serve(async ({ path, text }) => {
    if (path !== '/token') return { rows: picks(1) };
    const token = new URLSearchParams(text).get('refresh_token');
    if (spent.includes(token)) return reply(400, { error: 'invalid_grant' });
    const number = spent.push(token);
    await sleep(50);
    return { access_token: `access-${number}`, refresh_token: `refresh-${number}`, expires_in: 0.001 };
  });
  const auth = {
    type: 'oauth2',
    grant: 'refresh_token',
    token_url: `${wms.url}/token`,
    client_id: 'me',
    refresh_token: 'refresh-0',
  };
  const source = { base_url: wms.url, auth, endpoints: { picks: endpoint() } };
  await world.configure(wms, {}, {}, { sources: { dc1: source, dc2: source } });
  await world.poll();
  await world.poll();
  expect(spent.length).toBeGreaterThan(3);
  expect(spent).toEqual(spent.map((_, number) => `refresh-${number}`));
});
