import { open, useBrowser } from '../../helpers/browser.ts';
import { endpoint, expect, NO_REPLY, pick, picks, reply, test, times, until } from '../../helpers/world.ts';

useBrowser();

const textOf = (page) => page.locator('body').innerText();
const endpointsOf = (count) =>
  Object.fromEntries(times(count, (n) => [`e${n}`, endpoint({ request: { path: `/${n}` } })]));
const bad = (id, more) => pick(id, { sku_id: '', ...more });
const inView = (locator) =>
  locator.evaluate(
    (element) => element.getBoundingClientRect().top >= 0 && element.getBoundingClientRect().bottom <= innerHeight,
  );

test('a hang, and then a frozen daemon, are shown for what they are', async ({ world }) => {
  let answer = { rows: picks(2) };
  const wms = await world.serve(({ path }) => (path === '/2' ? NO_REPLY : answer));
  await world.configure(wms, {}, { endpoints: endpointsOf(1), timeout: '1s' }, { redis: { lease: '30s' } });
  const daemon = await world.start();
  const page = await open(world, daemon, 'overview');
  await page.getByText('Keeping pace').waitFor();
  daemon.child.kill('SIGSTOP');
  world.defer(() => daemon.child.kill('SIGCONT'));
  await page.getByRole('alert').waitFor();
  expect(await textOf(page)).not.toMatch(/Keeping pace/);
  answer = NO_REPLY;
  daemon.child.kill('SIGCONT');
  await until(
    async () => /e1 fails: GET \/1:.*WMS latency\s+–\s+Between polls\s+–/s.test(await textOf(page)),
    () => textOf(page),
  );
  await world.configure(wms, {}, { endpoints: endpointsOf(2), timeout: '1s' }, { redis: { lease: '30s' } });
  daemon.child.kill('SIGHUP');
  await page.getByText('1 endpoint never read').waitFor();
  world.file('pickpace.yaml', 'sources: 7');
  daemon.child.kill('SIGHUP');
  await page.getByText('The config was not reloaded').waitFor();
});

test('an outage that a chart meets first ends the green badge, until the status answers again', async ({ world }) => {
  await world.configure(await world.serve(() => ({ rows: picks(2) })), {}, { endpoints: endpointsOf(1) });
  const page = await open(world, await world.start(), 'overview');
  await page.getByText('Keeping pace').waitFor();
  const held = [];
  await page.route('**/v1/status', (route) => void held.push(route));
  await until(() => held.length > 0);
  await page.route('**/history', (route) => route.abort());
  await page.getByRole('alert').waitFor();
  expect(await textOf(page)).not.toMatch(/Keeping pace/);
  await page.unroute('**/v1/status');
  await page.getByText('Keeping pace').waitFor();
  expect(await page.getByRole('region', { name: 'dc1' }).getByRole('alert').count()).toBe(1);
});

test('one failing endpoint of many is a link away, comes first, and can be polled now', async ({ world }) => {
  let broken = true;
  const wms = await world.serve(({ path }) => (broken && path === '/77' ? reply(500) : { rows: [] }));
  await world.configure(wms, {}, { endpoints: endpointsOf(120), pacing: { policy: 'fixed', min_interval: '1h' } });
  const daemon = await world.start();
  const page = await open(world, daemon, 'overview', { viewport: { width: 390, height: 700 } });
  await page.getByRole('link', { name: 'See e77' }).click();
  await page.getByText(/Next try at \d\d:\d\d:\d\d UTC/).waitFor();
  await page.getByRole('link', { name: 'Endpoints' }).click();
  await page.getByText('1–50 of 120').waitFor();
  expect(await page.locator('tbody strong').first().textContent()).toBe('dc1.e77');
  expect(await page.getByLabel('State').innerText()).toMatch(/failing \(1\)/);
  await page.getByLabel('State').selectOption('failing');
  await expect.poll(() => page.locator('tbody tr').count()).toBe(1);
  await page.getByLabel('State').selectOption('');
  broken = false;
  await page.getByRole('button', { name: 'Poll now dc1.e77' }).click();
  await until(async () => (await daemon.status('e77')).last_success);

  await page.getByRole('button', { name: 'Pause dc1.e40' }).dblclick();
  await page.getByRole('button', { name: 'Resume dc1.e40' }).waitFor();
  expect(await world.redis.client.smembers('pickpace:{dc1}:paused')).toEqual(['e40']);
  await daemon.stop();
  await page.getByRole('alert').waitFor();
  await page.getByRole('button', { name: 'Pause dc1.e41' }).click();
  const failure = page.getByText('Pausing dc1.e41 failed: The daemon does not answer.');
  await failure.waitFor();
  expect([
    await inView(failure),
    await inView(page.getByRole('alert')),
    await page.locator('main.stale').count(),
  ]).toEqual([true, true, 1]);
  expect(page.complaints).toEqual([]);
});

test('a pause that a frozen daemon has not answered is not called failed, and a stopped Redis gets one banner', async ({
  world,
}) => {
  const name = 'outbound_shipment_confirmation_lines';
  await world.configure(
    await world.serve(() => ({ rows: [] })),
    {},
    { endpoints: { [name]: endpoint() } },
    { redis: { lease: '30s' } },
  );
  const daemon = await world.start();
  const page = await open(world, daemon, 'endpoints', { viewport: { width: 375, height: 700 } });
  const pause = page.getByRole('button', { name: `Pause dc1.${name}` });
  await pause.waitFor();
  expect(await page.locator('td.wraps').evaluate((why) => why.getBoundingClientRect().right <= innerWidth)).toBe(true);
  daemon.child.kill('SIGSTOP');
  world.defer(() => daemon.child.kill('SIGCONT'));
  await pause.click();
  await page.getByText('has had no answer, and may still take effect').waitFor();
  daemon.child.kill('SIGCONT');
  await page.getByRole('alert').waitFor({ state: 'detached' });
  await world.redis.kill();
  await page
    .getByRole('alert')
    .getByText(/Redis.*\. What is shown is from/)
    .waitFor();
  expect([await page.getByRole('alert').count(), await page.locator('main.stale').count()]).toEqual([1, 1]);
});

test('a purge removes what its dialog named, and waits for a replay', async ({ world }) => {
  const rows = [...times(3, (id) => bad(id, { note: 'old' })), bad(9)];
  await world.configure(await world.serve(() => ({ rows })), { max_invalid: '100%' });
  const page = await open(world, await world.start(), 'dead/dc1/search=old');
  await page.getByRole('button', { name: 'Replay the 3' }).waitFor();
  let question;
  page.on('dialog', async (dialog) => {
    question = dialog.message();
    rows.push(...times(20, (n) => bad(n + 10, { note: 'old' })));
    await until(async () => (await world.dead()).length === 24);
    await dialog.accept();
  });
  await page.getByRole('button', { name: 'Purge these' }).click();
  await page.getByText('3 dead letters removed.').waitFor();
  expect([question, (await world.dead()).length]).toEqual([
    expect.stringMatching(/3 dead letters of dc1.picks.*sku_id.? must.*"old"/s),
    21,
  ]);

  const replay = new Promise((resolve) => page.route('**/dead/replay*', resolve));
  await page.getByRole('button', { name: 'Replay the 20' }).click();
  await expect.poll(() => page.getByRole('button', { name: 'Purge these' }).isDisabled()).toBe(true);
  await (await replay).continue();
  await page.getByText('and 20 still fail').waitFor();
});

test('resuming during a Retry-After asks first', async ({ world }) => {
  const wms = await world.serve(() => reply(429, '', { 'retry-after': '600' }));
  await world.configure(wms);
  const daemon = await world.start();
  await until(async () => (await daemon.get('/v1/status')).sources[0].held_until);
  await world.ok(['pause', 'dc1.picks']);
  const page = await open(world, daemon, 'endpoints');
  const asked = new Promise((resolve) =>
    page.on('dialog', (dialog) => dialog.dismiss().then(() => resolve(dialog.message()))),
  );
  await page.getByRole('button', { name: 'Resume dc1.picks' }).click();
  expect([await asked, (await daemon.status()).state, wms.requests.length]).toEqual([
    expect.stringMatching(/clears that hold/),
    'paused',
    1,
  ]);
});

test('the address holds the view', async ({ world }) => {
  const wms = await world.serve(() => ({
    rows: picks(280, (id) => ({ location_code: id % 7 === 1 ? 'Kühl-01' : 'B' })),
  }));
  const source = { base_url: wms.url, endpoints: { picks: endpoint({ velocity: 'picks' }) } };
  await world.configure(wms, {}, {}, { sources: { dc1: source, dc2: source } });
  const daemon = await world.start();
  const page = await open(world, daemon, 'velocity/dc2');
  await page.getByLabel('Window').selectOption('7d');
  await page.getByLabel('Search SKUs').fill('sku-1');
  await page.getByRole('link', { name: 'SKU-1' }).first().click();
  await page.locator('.bars').waitFor();
  expect(page.url()).toMatch(/velocity\/dc2\/window=7d&as_of=[\d-]+&id=SKU-1$/);
  await page.goBack();
  expect(await page.getByLabel('Search SKUs').inputValue()).toBe('sku-1');
  await page.getByRole('link', { name: 'Moves' }).click();
  expect(page.url()).toMatch(/moves\/dc2\/window=7d$/);
  await page.getByLabel('Slots file').setInputFiles(world.file('slots.csv', 'location_code,distance\nB,2\n'));
  await page.getByText('such as "Kühl-01"').first().waitFor();
  await page.getByLabel('Slots file').setInputFiles(world.file('slots.csv', 'location_code,distance\nB,x\n'));
  await page.getByText('the distance "x" on line 2').waitFor();
  await page.getByLabel('Slots file').setInputFiles(world.file('slots.csv', 'location_code,distance\nB,"1,200"\n'));
  await page.getByText('with "Decimal mark"').waitFor();
  await page.getByLabel('Slots file').setInputFiles(world.file('large.csv', Buffer.alloc(17 * 2 ** 20)));
  await page.getByText('up to 16 MiB').waitFor();
  await page.getByLabel('up to').pressSequentially('11302025', { delay: 400 });
  await expect.poll(() => page.url()).toMatch(/as_of=2025-11-30/);
  await page.goto(`${daemon.origin}/#/velocity/dc3`);
  await page.getByText('There is no source "dc3"').waitFor();
});

test('it works with no storage, signs out, and shows the failing line of a long letter', async ({ world }) => {
  const lines = times(150, (n) => ({ n: n === 140 ? 'x'.repeat(200_000) : n }));
  const schema = { properties: { lines: { items: { properties: { n: { type: 'integer' } } } } } };
  await world.configure(
    await world.serve(() => ({ rows: [{ id: 1, lines }] })),
    { schema },
    {},
    { server: { token: 'sesame' } },
  );
  const page = await open(world, await world.start(), 'dead');
  await page.addInitScript(() => {
    for (const name of ['localStorage', 'sessionStorage'])
      Object.defineProperty(window, name, {
        get() {
          throw new Error('denied');
        },
      });
  });
  await page.reload();
  await page.getByLabel('server.token').fill('sesame');
  await page.keyboard.press('Enter');
  expect(await page.locator('mark').innerText()).toMatch(/"n": "x{200,400}.*more characters.*must be integer/s);
  expect((await textOf(page)).length).toBeLessThan(3000);
  await page.getByRole('button', { name: 'Sign out' }).click();
  await page.getByLabel('server.token').waitFor();
  expect([await textOf(page), page.complaints]).toEqual([expect.not.stringMatching(/refused|integer/), []]);
});
