import { text as readAll } from 'node:stream/consumers';
import { open, useBrowser } from '../../helpers/browser.ts';
import { endpoint, expect, pick, picks, reply, test, times, until } from '../../helpers/world.ts';

const HOSTILE = '<img src=x onerror=alert(1)>';
useBrowser();

test.for([390, 820])('the demo fills every view at %i px, in both themes', async (width, { world }) => {
  const page = await open(world, await world.start(['demo', '--port', 0], { TMPDIR: world.dir }), 'overview', {
    viewport: { width, height: 1100 },
    colorScheme: 'dark',
  });
  const link = (name) => page.getByRole('link', { name, exact: true });
  const views = [
    [link('Overview'), 'canvas'],
    [link('Endpoints'), 'text=demo.picks'],
    [link('demo.picks'), 'text=GET /picks?since='],
    [link('Dead letters'), '.payload mark'],
    [link('Moves'), '.swap-map circle'],
    [link('Moves'), '[aria-label=Review] tbody tr'],
    [page.locator('[aria-label=Swaps] tbody a').first(), '.bars'],
    [link('Velocity'), '[aria-label=Movers] tbody tr'],
  ];
  for (const [way, filled] of views) {
    await way.press('Enter');
    await page.locator(filled).first().waitFor();
    expect([filled, await page.evaluate(() => document.documentElement.scrollWidth)]).toEqual([filled, width]);
  }
  await page.locator('.heat').waitFor();
  expect(await page.locator('.pareto polygon').count()).toBe(3);
  expect(await page.locator('.heat [class^=shade]').count()).toBeGreaterThan(100);
  const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  const dark = await background();
  await page.getByRole('button', { name: 'Light theme' }).click();
  expect(await background()).not.toBe(dark);
  expect(page.complaints).toEqual([]);
});

test('it asks for the token, shows WMS text as text, replays, and downloads a CSV of the latest day with data', async ({
  world,
}) => {
  const old = { last_updated_ts: '2018-12-11T10:00:00Z' };
  const rows = [
    pick(1, { ...old, sku_id: HOSTILE }),
    pick(2, { ...old, sku_id: '=cmd' }),
    pick(3, { ...old, pick_count: HOSTILE }),
  ];
  await world.configure(
    await world.serve(() => ({ rows })),
    { velocity: 'picks' },
    {},
    { server: { token: 'sesame' } },
  );
  const page = await open(world, await world.start(), 'dead');
  await page.getByLabel('server.token').fill('wrong');
  await page.keyboard.press('Enter');
  await page.getByText('That token was refused.').waitFor();
  await page.getByLabel('server.token').fill('sesame');
  await page.keyboard.press('Enter');
  expect(await page.locator('mark').textContent()).toContain(`"pick_count": "${HOSTILE}" ← pick_count must be integer`);
  await page.getByRole('button', { name: 'Replay all 1' }).click();
  await page.getByText('0 dead letters passed, and 1 still fail.').waitFor();

  await page.getByRole('link', { name: 'Velocity' }).click();
  await page.getByLabel('Search SKUs').fill('ONERROR');
  await expect.poll(() => page.locator('[aria-label=SKUs] tbody strong').allTextContents()).toEqual([HOSTILE]);
  await page.getByLabel('Search SKUs').fill('CMD');
  expect(await page.getByLabel('up to').inputValue()).toBe('2018-12-11');
  const [download] = await Promise.all([
    page.waitForEvent('download'),
    page.getByRole('button', { name: 'SKUs CSV' }).click(),
  ]);
  expect(await readAll(await download.createReadStream())).toMatch(/window_last\n'=cmd,1,.*\n$/);
  expect([await page.locator('main img').count(), page.complaints]).toEqual([0, []]);
});

test('thousands of endpoints are paged and searched, one is paused by keyboard, and empty and error states are plain', async ({
  world,
}) => {
  const endpoints = Object.fromEntries(times(2000, (n) => [`e${n}`, endpoint({ request: { path: `/${n}` } })]));
  await world.configure(
    await world.serve(({ path }) => (path === '/1' ? reply(403) : { rows: [] })),
    {},
    { endpoints, pacing: { policy: 'fixed', min_interval: '1h' } },
  );
  const daemon = await world.start();
  const page = await open(world, daemon, 'endpoints');
  await page.getByText('1–50 of 2,000').waitFor();
  await page.getByLabel('State').selectOption('failed');
  await page.getByText('403 Forbidden').waitFor();
  await page.getByLabel('State').selectOption('');
  await page.getByLabel('Search endpoints').fill('e1999');
  await page.getByRole('button', { name: 'Pause dc1.e1999' }).press('Enter');
  await page.getByRole('button', { name: 'Resume dc1.e1999' }).waitFor();
  expect((await daemon.status('e1999')).state).toBe('paused');
  for (const [name, words] of [
    ['Overview', 'e1 fails: GET /1: 403 Forbidden'],
    ['Overview', 'e1999 is paused.'],
    ['Dead letters', 'No dead letters'],
    ['Velocity', 'Velocity is not set up'],
  ]) {
    await page.getByRole('link', { name, exact: true }).click();
    await page.getByText(words).first().waitFor();
  }
  await daemon.stop();
  await page.getByText(/The daemon does not answer. What is shown is from/).waitFor();
});

test('dead letters are searched, paged, copied and purged by cause', async ({ world }) => {
  const rows = [
    ...times(9, (n) => pick(n, { sku_id: '', note: `note-${n}` })),
    pick(20, { pick_count: 'many' }),
    ...times(99, (n) => pick(100 + n)),
  ];
  await world.configure(await world.serve(() => ({ rows })));
  await world.poll();
  await world.ok(['pause', 'dc1']);
  const page = await open(world, await world.start(), 'dead', { permissions: ['clipboard-read'] });
  await page.getByText('1–4 of 9').waitFor();
  await page.getByRole('button', { name: 'Next' }).click();
  await page.getByText('note-4').waitFor();
  await page.getByRole('button', { name: 'Next' }).click();
  await page.getByText('note-1').waitFor();
  await page.getByLabel('Search dead letters').fill('NOTE-4');
  await page.getByRole('button', { name: 'Replay the 1' }).waitFor();
  await page.getByRole('button', { name: 'Copy JSON' }).click();
  expect(JSON.parse(await page.evaluate(() => navigator.clipboard.readText())).payload).toEqual(rows[3]);
  await page.getByLabel('Search dead letters').fill('');
  await page.getByText('1–4 of 9').waitFor();
  page.on('dialog', (dialog) => dialog.accept());
  await page.getByRole('button', { name: 'Purge these' }).first().click();
  await page.getByText('9 dead letters removed.').waitFor();
  await page.getByRole('button', { name: 'Replay all 1' }).waitFor();
});

test('tables sort, and an uploaded slots file gives moves', async ({ world }) => {
  const rows = times(300, (n) =>
    pick(n, n % 30 ? { sku_id: 'FAST', location_code: 'FAR' } : { sku_id: 'SLOW', location_code: 'NEAR' }),
  );
  await world.configure(await world.serve(() => ({ rows })), { velocity: 'picks' });
  const page = await open(world, await world.start(), 'velocity');
  const skus = page.locator('[aria-label=SKUs]');
  for (const order of [
    ['FAST', 'SLOW'],
    ['SLOW', 'FAST'],
  ]) {
    await skus.getByRole('button', { name: 'Picks', exact: true }).click();
    await expect.poll(() => skus.locator('tbody strong').allTextContents()).toEqual(order);
  }
  await page.getByRole('link', { name: 'Moves' }).click();
  await page.getByLabel('Slots file').setInputFiles(world.file('bad.csv', 'bin,price\nFAR,2\n'));
  await page.getByText('The slots file cannot be read').waitFor();
  await page
    .getByLabel('Slots file')
    .setInputFiles(world.file('slots.csv', 'Location Code;Distance\nFAR;40,5\nNEAR;2\n'));
  const [download] = await Promise.all([
    page.waitForEvent('download'),
    page.getByRole('button', { name: 'Moves CSV' }).click(),
  ]);
  expect(await readAll(await download.createReadStream())).toMatch(/^FAST,FAR,NEAR,SLOW,/m);
  await page.emulateMedia({ media: 'print' });
  expect(await page.locator('main').innerText()).toMatch(/Done by\s+Done on\s+1\s+FAST\s+FAR\s+NEAR\s+SLOW/);
  await page.emulateMedia({ media: 'screen' });
  await page.getByLabel('Items file').setInputFiles(world.file('items.csv', 'sku_id,pinned\nFAST,yes\n'));
  await page.getByText('It is pinned.').waitFor();
});

test("another site's page cannot drive the routes", async ({ world }) => {
  await world.configure(await world.serve(() => ({ rows: picks(1) })));
  const daemon = await world.start();
  const site = await world.serve(() => reply(200, '<title>Elsewhere</title>', { 'content-type': 'text/html' }));
  const page = await open(world, { origin: site.url }, '');
  await page.evaluate(
    (url) => fetch(url, { method: 'POST', mode: 'no-cors' }).catch(() => {}),
    `${daemon.origin}/v1/sources/dc1/pause`,
  );
  await until(async () => (await daemon.status()).last_success);
  expect((await daemon.status()).state).toBe('polling');
});

test('Resync shows its plan before it acts', async ({ world }) => {
  const rows = picks(30);
  await world.configure(await world.serve(() => ({ rows })));
  const daemon = await world.start();
  await world.published(30);
  rows.pop();
  const page = await open(world, daemon, 'endpoints/dc1/id=picks');
  const asked = page.waitForEvent('dialog').then(async (dialog) => [dialog.message(), await dialog.accept()][0]);
  await page.getByRole('button', { name: 'Resync' }).click();
  expect(await asked).toMatch(/1 surplus/);
  await page.getByText('Resynced').waitFor();
  expect((await world.entries()).at(-1)).toMatchObject({ op: 'delete', key: '30' });
});

test('after a reload, no swaps are listed until the uploaded files are chosen again', async ({ world }) => {
  const slots = world.file('slots.csv', 'location_code,distance\nA-0,1\nA-1,5\nA-2,9\n');
  await world.configure(await world.serve(() => ({ rows: picks(30) })), { velocity: 'picks' }, { velocity: { slots } });
  const page = await open(world, await world.start(), 'moves');
  await page.getByLabel('Items file').setInputFiles(world.file('pins.csv', 'sku_id,pinned\nSKU-1,yes\n'));
  await page.getByText('pins.csv').waitFor();
  await page.reload();
  await page.getByText('no longer has pins.csv').waitFor();
  await page.getByRole('button', { name: 'Remove pins.csv' }).click();
  await page.locator('[aria-label=Review]').waitFor();
  expect(page.complaints).toEqual([]);
});
