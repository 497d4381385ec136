import { execFileSync } from 'node:child_process';
import { expect, pick, picks, test, times, until } from '../../helpers/world.ts';

const childrenOf = ({ child }) =>
  execFileSync('ps', ['-A', '-o', 'ppid=,args='])
    .toString()
    .split('\n')
    .filter((line) => Number.parseInt(line, 10) === child.pid && /analysis\.js/.test(line));

test('a download holds the result that was shown, with its source and window last', async ({ world }) => {
  const rows = picks(14);
  await world.configure(await world.serve(() => ({ rows })), { velocity: 'picks' });
  const daemon = await world.start();
  await world.published(14);
  const route = `${daemon.origin}/v1/sources/dc1/velocity`;
  const report = (await fetch(route)).headers.get('pickpace-report');
  rows.push(pick(15, { sku_id: 'LATE' }));
  await world.published(15);
  const csv = async (query) => (await fetch(`${route}?format=csv&${query}`)).text();
  expect(await csv(`report=${report}`)).not.toMatch(/LATE/);
  expect(await csv('search=late')).toMatch(
    /^sku_id,.*,location_code,current_location,source,window_first,window_last\nLATE,.*,dc1,[\d-]{10},[\d-]{10}\n$/,
  );
});

test('analysis runs in at most two other processes, which end when their callers leave', async ({ world }) => {
  // Reading a pipe that nobody writes to takes for ever.
  execFileSync('mkfifo', [world.path('slots.csv')]);
  await world.configure(
    await world.serve(() => ({ rows: picks(3) })),
    { velocity: 'picks' },
    { velocity: { slots: 'slots.csv' } },
  );
  const daemon = await world.start();
  const callers = new AbortController();
  for (const limit of times(5, Number))
    fetch(`${daemon.origin}/v1/sources/dc1/moves?limit=${limit}`, callers).catch(() => {});
  await until(() => childrenOf(daemon).length === 2);
  const polled = (await daemon.status()).last_success;
  await until(async () => (await daemon.status()).last_success !== polled);
  expect(childrenOf(daemon)).toHaveLength(2);
  callers.abort();
  await until(() => childrenOf(daemon).length === 0);
  expect(await daemon.get('/v1/sources/dc1/velocity')).toHaveLength(3);
});
