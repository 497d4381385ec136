import { endpoint, expect, pick, picks, reply, sleep, test, times } from '../../helpers/world.ts';

const several = (count) => Object.fromEntries(times(count, (n) => [`e${n}`, endpoint({ request: { path: `/${n}` } })]));
const form = ({ text }) => Object.fromEntries(new URLSearchParams(text));
const oauth2 = (wms, more) => ({
  type: 'oauth2',
  token_url: `${wms.url}/token`,
  client_id: 'a b',
  client_secret: 'top:secret',
  ...more,
});

test.for([
  [{ type: 'bearer', token: 't0k' }, { authorization: 'Bearer t0k' }],
  [
    { type: 'basic', username: 'jörg', password: 'a:b' },
    { authorization: `Basic ${Buffer.from('jörg:a:b').toString('base64')}` },
  ],
  [{ type: 'api_key', name: 'X-Key', value: 'k3y' }, { 'x-key': 'k3y' }],
])('%o reaches the WMS, beside a user agent and a request id', async ([auth, headers], { world }) => {
  const wms = await world.serve(() => ({ rows: [] }));
  await world.configure(wms, {}, { auth });
  await world.poll();
  expect(wms.requests[0].headers).toMatchObject({
    ...headers,
    'user-agent': expect.stringMatching(/^pickpace\/\d/),
    'x-request-id': expect.stringMatching(/^[\da-f-]{36}$/),
  });
});

test('requests side by side share one renewal, also after a 401', async ({ world }) => {
  let issued = 0;
  const wms = await world.serve(async ({ path, headers }) => {
    await sleep(20);
    if (path === '/token') return { access_token: `token-${++issued}` };
    return headers.authorization === 'Bearer token-2' ? { rows: [] } : reply(401);
  });
  await world.configure(
    wms,
    {},
    { auth: oauth2(wms), pacing: { policy: 'fixed', max_concurrency: 6 }, endpoints: several(6) },
  );
  await world.poll();
  expect(issued).toBe(2);
});

test('a token is renewed ahead of its expiry', async ({ world }) => {
  let validUntil = 0;
  const wms = await world.serve(({ path }) => {
    if (path !== '/token') return Date.now() < validUntil ? sleep(300).then(() => ({ rows: [] })) : reply(403);
    validUntil = Date.now() + 60_000;
    return { access_token: 'token', expires_in: 1 };
  });
  await world.configure(wms, {}, { auth: oauth2(wms), endpoints: several(5) });
  await world.poll();
  expect(wms.requests.filter(({ path }) => path === '/token').length).toBeGreaterThan(1);
});

test('the client moves to the body where the header is refused, and a second 401 is final', async ({ world }) => {
  const wms = await world.serve((request) =>
    request.path === '/token' && form(request).client_secret
      ? { access_token: 'never-good' }
      : reply(401, { echo: request.headers.authorization }),
  );
  await world.configure(wms, {}, { auth: oauth2(wms) });
  expect((await world.tryPoll()).detail).toMatch(/401 Unauthorized \(.*Bearer \[secret\].*check auth/);
  expect(wms.requests.map(({ path }) => path)).toEqual(['/token', '/token', '/token', '/picks', '/token', '/picks']);
  expect(wms.requests.slice(0, 2).map(({ headers }) => atob(headers.authorization.slice(6)))).toEqual([
    'a%20b:top%3Asecret',
    'a b:top:secret',
  ]);
});

test('a rotated refresh token is in Redis before its access token is used, and probe spends none unrecorded', async ({
  world,
}) => {
  let generation = 0;
  const stored = new Set();
  const wms = await world.serve(async (request) => {
    if (request.path !== '/token') {
      const { client } = world.redis;
      stored.add(/refresh-\d/.exec(await client.mget(await client.keys('pickpace:token:*')))?.[0]);
      return { rows: picks(1) };
    }
    if (form(request).refresh_token !== `refresh-${generation}`) return reply(400, { error: 'invalid_grant' });
    return { access_token: 'access', refresh_token: `refresh-${++generation}` };
  });
  await world.configure(wms, {}, { auth: oauth2(wms, { grant: 'refresh_token', refresh_token: 'refresh-0' }) });
  await world.poll();
  await world.ok(['probe', '--requests', '1']);
  await world.poll();
  expect([...stored]).toEqual(['refresh-1', 'refresh-2', 'refresh-3']);
});

test('a login that gives no token says so', async ({ world }) => {
  await world.configure(
    await world.serve(() => ({ error: 'no such database' })),
    {},
    { auth: { type: 'login', request: { method: 'POST', path: '/in' }, token: 'session' } },
  );
  expect((await world.tryPoll()).detail).toMatch(/signing in failed: the WMS says no such database/);
});

test('a redirect to another origin is refused, and a loop is cut', async ({ world }) => {
  const abroad = await world.serve(() => ({ rows: [] }));
  const wms = await world.serve(({ path }) => reply(302, '', { location: path === '/picks' ? abroad.url : path }));
  await world.configure(wms, {}, { endpoints: { picks: endpoint(), loop: endpoint({ request: { path: '/loop' } }) } });
  expect((await world.tryPoll()).all.map(({ detail }) => detail)).toEqual([
    expect.stringMatching(/stay on base_url's origin/),
    'more than 5 redirects',
  ]);
  expect(abroad.requests).toEqual([]);
});

test('HTTP_PROXY is used, except for what NO_PROXY names', async ({ world }) => {
  const proxy = await world.serve(() => ({ rows: [pick(1)] }));
  const wms = await world.serve(() => ({ rows: [pick(2)] }));
  await world.configure(wms);
  await world.ok(['run', '--once'], { http_proxy: proxy.url, no_proxy: '' });
  await world.ok(['run', '--once'], { http_proxy: proxy.url, no_proxy: '127.0.0.1' });
  expect(proxy.requests.map(({ url }) => url)).toEqual([`${wms.url}/picks`]);
  expect(await world.ids()).toEqual([1, 2]);
});

test("with redact, the WMS's own words stay out of errors", async ({ world }) => {
  await world.configure(await world.serve(() => reply(400, 'no picks for Sam Picker')), { redact: { picker: 'drop' } });
  expect((await world.tryPoll()).detail).toBe('GET /picks: 400 Bad Request (text withheld, as this endpoint redacts)');
});
