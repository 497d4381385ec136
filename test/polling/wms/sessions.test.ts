import { signatureBase } from '../../../src/polling/wms/auth/oauth1.ts';
import { expect, pick, picks, reply, test } from '../../helpers/world.ts';

const LOGIN = { auth: { type: 'login', request: { method: 'POST', path: '/login', body: { password: 'hunter2x' } } } };

/** A WMS with one live session, which it names in a cookie. `ended` is its answer to any other. */
async function withSessions(world, ended, endpoint = {}) {
  const state = { logins: 0, live: undefined };
  const wms = await world.serve(({ path, headers }) => {
    if (path === '/signin') return reply(200, '<html><title>Welcome</title></html>');
    if (path !== '/login') return headers.cookie === state.live ? { rows: picks(2) } : ended;
    state.live = `sid=session-${++state.logins}`;
    return reply(302, '', {
      'set-cookie': `${state.live}; Path=/; Expires=Wed, 21 Oct 2099 07:28:00 GMT`,
      location: '/home',
    });
  });
  await world.configure(wms, endpoint, LOGIN);
  return state;
}

test.for([
  ['a 401', reply(401)],
  ['a redirect to a page', reply(302, '', { location: '/signin' })],
  ['an error that the config does not know', { fault: 'who are you' }],
  ['a status that expired names', reply(440), { response: { expired: 'status() == `440`' } }],
])('a session outlasts a run, and is begun again after %s', async ([, ended, endpoint], { world }) => {
  const state = await withSessions(world, ended, endpoint);
  await world.poll();
  await world.poll();
  expect(state.logins).toBe(1);
  const [stored] = await world.redis.client.keys('*session*');
  expect(Buffer.from(await world.redis.client.get(stored), 'base64').toString()).not.toContain('sid');
  state.live = 'none';
  await world.poll();
  expect(state.logins).toBe(2);
});

test('a token address that has moved gets the same request', async ({ world }) => {
  const wms = await world.serve(({ path, text }) => {
    if (path === '/token') return reply(301, '', { location: '/token/' });
    return path === '/token/' ? { access_token: text.includes('grant_type') && 'issued' } : { rows: picks(1) };
  });
  await world.configure(
    wms,
    {},
    { auth: { type: 'oauth2', token_url: `${wms.url}/token`, client_id: 'a', client_secret: 'secret-b' } },
  );
  expect((await world.poll()).published).toBe(1);
});

test('OAuth 1 orders and encodes what it signs', () => {
  const request = {
    method: 'POST',
    url: new URL('http://W.test:80/a b?a2=r%20b&a=2&a=1*'),
    headers: { 'content-type': 'application/x-www-form-urlencoded' },
    body: 'c=',
  };
  const [method, address, parameters] = signatureBase(request, { oauth_nonce: 'n' }).split('&').map(decodeURIComponent);
  expect([method, address, parameters]).toEqual([
    'POST',
    'http://w.test/a%20b',
    'a=1%2A&a=2&a2=r%20b&c=&oauth_nonce=n',
  ]);
});

test("a refusal shows the WMS's words and the request, less its secrets", async ({ world }) => {
  const wms = await world.serve(() => reply(500, { message: 'no such column' }));
  const endpoint = { request: { path: '/picks', query: { order: 'a b' } }, response: { error: 'message' } };
  await world.configure(wms, endpoint, {
    auth: { type: 'api_key', in: 'query', name: 'k', value: 'hunter2x' },
    retry: { base: '1ms' },
  });
  expect((await world.tryPoll()).detail).toMatch(/no such column\. Sent: \?order=a b&k=\[secret\]/);
  expect(wms.requests).toHaveLength(2);
});

test('a sync token moves only after a complete poll, and a 410 starts again', async ({ world }) => {
  const answers = { undefined: { rows: picks(2), sync: 'a' }, a: { rows: [pick(3)] }, b: reply(410) };
  const wms = await world.serve(({ query }) => answers[query.since]);
  await world.configure(wms, {
    request: { path: '/picks', query: { since: '{{since}}' } },
    incremental: { token: 'sync' },
  });
  await world.poll();
  expect((await world.tryPoll()).detail).toMatch(/no sync token at sync/);
  answers.a.sync = 'b';
  await world.poll();
  answers.undefined = { rows: picks(4), sync: 'c' };
  await world.poll();
  expect([await world.ids(), (await world.checkpoint()).token]).toEqual([[1, 2, 3, 4], { since: 'c' }]);
});

test('status, tail and velocity need none of the variables of the WMS', async ({ world }) => {
  await world.configure(
    { url: '${WMS_URL}' },
    { velocity: 'picks' },
    { auth: { type: 'bearer', token: '${WMS_TOKEN}' }, tls: { ca: '${CA_FILE}' } },
  );
  for (const args of [['status'], ['tail', 'dc1', '--no-follow'], ['velocity', 'dc1']]) await world.ok(args);
  expect((await world.cli(['run', '--once'])).output).toMatch(/WMS_TOKEN is not set/);
});
