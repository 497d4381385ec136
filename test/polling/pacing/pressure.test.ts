import { expect, picks, reply, sleep, test, until } from '../../helpers/world.ts';

async function underSignal(world, signal) {
  const wms = await world.serve(() => ({ rows: picks(3) }));
  const monitor = await world.serve(signal);
  const pressure = {
    url: monitor.url,
    value: 'data.result[0].value[1]',
    above: 0.4,
    every: '100ms',
    headers: { 'x-scope': 'floor' },
  };
  await world.configure(
    wms,
    {},
    { auth: { type: 'bearer', token: 'wms-secret' }, pacing: { min_interval: '50ms', pressure } },
  );
  return { wms, monitor };
}
const reading = (value) => ({ data: { result: [{ value: [0, value] }] } });

test('polling gives way to an outside signal, and falls back on its own measure where that fails', async ({
  world,
}) => {
  let answer = reading('0.1');
  const { wms, monitor } = await underSignal(world, () => answer);
  const daemon = await world.start();
  const source = async () => (await daemon.get('/v1/status')).sources[0];
  await world.published(3);
  answer = reading('0.9');
  await until(async () => (await source()).cause === 'pressure');
  const sent = wms.requests.length;
  await sleep(500);
  expect(wms.requests.length).toBe(sent);
  expect(await daemon.metric('pickpace_pressure_value')).toBe(0.9);
  answer = reply(500);
  await until(async () => /pacing.pressure cannot be read/.test((await source()).reason));
  await until(() => wms.requests.length > sent);
  expect(await daemon.metric('pickpace_pressure_up')).toBe(0);
  expect(monitor.requests[0].headers).toMatchObject({ 'x-scope': 'floor' });
  expect(monitor.requests[0].headers.authorization).toBeUndefined();
});

test('run --once skips what the signal holds back, and says so', async ({ world }) => {
  let value = '0.1';
  await underSignal(world, () => reading(value));
  await world.poll();
  value = '0.9';
  expect(await world.poll()).toMatchObject({ result: 'skipped', detail: expect.stringContaining('pacing.pressure') });
});
