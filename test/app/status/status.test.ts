import { rmSync } from 'node:fs';
import { sparePort } from '../../helpers/process.ts';
import { expect, NO_REPLY, picks, reply, test, until } from '../../helpers/world.ts';

test('the status, the log and the history follow the latest request, long before its poll ends', async ({ world }) => {
  let answer = reply(401);
  await world.configure(await world.serve(() => answer), {}, { retry: { attempts: 20, base: '50ms', max: '100ms' } });
  const daemon = await world.start();
  const errorIs = (pattern) => until(async () => pattern.test((await daemon.status()).last_error));
  const latency = async () => (await daemon.get('/v1/sources/dc1/history')).at(-1).latency_ms;
  await errorIs(/check auth/);
  answer = reply(500);
  await errorIs(/500 Internal/);
  expect((await daemon.status()).reason).not.toMatch(/refuses/);
  await daemon.says(/A request failed, and is tried again: GET \/picks: 500/);
  answer = { rows: picks(1) };
  await errorIs(/^null$/);
  await until(latency);
  answer = NO_REPLY;
  await errorIs(/GET \/picks: no answer yet after/);
  expect([await latency(), (await daemon.get('/v1/status')).sources[0].health]).toEqual([null, 'failing']);
  await daemon.says(/GET \/picks: no answer yet after/);
});

test('a refused connection is named under the default retries', async ({ world }) => {
  await world.configure({ url: `http://127.0.0.1:${await sparePort()}` }, {}, { retry: {} });
  const daemon = await world.start();
  await until(async () => /refused/i.test((await daemon.status()).last_error));
  await daemon.says(/is tried again: .*refused/i);
});

test('no latency is given once nothing is sent', async ({ world }) => {
  await world.configure(await world.serve(() => ({ rows: [] })));
  const daemon = await world.start();
  const latency = async () => (await daemon.get('/v1/sources/dc1/history')).at(-1)?.latency_ms;
  await until(latency);
  await world.ok(['pause', 'dc1']);
  await until(async () => (await latency()) === null);
});

test('a Redis that cannot write to its disk is named, and no replica is asked for', async ({ world }) => {
  await world.configure(await world.serve(() => ({ rows: [] })));
  const { client } = world.redis;
  await client.config('SET', 'save', '3600 1');
  rmSync((await client.config('GET', 'dir'))[1], { recursive: true, force: true });
  await client.bgsave();
  await until(async () => /rdb_last_bgsave_status:err/.test(await client.info('persistence')));
  const [source] = (await world.json('status')).sources;
  await client.config('SET', 'save', '');
  expect([source.health, source.reason]).toEqual(['failing', expect.stringMatching(/^Redis cannot write to its disk/)]);
});

test('a token that no header can carry is refused', async ({ world }) => {
  await world.configure({ url: 'http://wms.test' }, {}, {}, { server: { token: 'пароль' } });
  expect(await world.cli(['check'])).toMatchObject({ code: 2, output: expect.stringMatching(/server.token.*Latin-1/) });
});
