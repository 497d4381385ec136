import { slotName } from '../../src/analytics/velocity/event.ts';
import { TotalsChange } from '../../src/analytics/velocity/totals.ts';
import { TourChange } from '../../src/analytics/velocity/tour-sample.ts';
import { VelocityStore } from '../../src/analytics/velocity/velocity-store.ts';
import { seededRandom } from '../../src/base/support/numbers.ts';
import { DAY, SECOND } from '../../src/base/support/units.ts';
import { sleep, until } from '../../test/helpers/process.ts';
import { times } from '../../test/helpers/wms.ts';
import { inSandbox, residentMiB, show } from './measure.ts';

const lastDays = (count) => times(count, (ago) => Math.floor(Date.now() / DAY) - ago + 1);

/** Stores so many slots, and then whatever `changesOf(day)` returns. */
function fill(world, slots, days, changesOf) {
  return world.inside(async ({ store }) => {
    const source = store.source('dc1');
    await source.client.rpush(
      source.keys.velocity('names'),
      times(slots, (n) => slotName(`SKU-${n - 1}`, `L-${n - 1}`)),
    );
    for (const day of lastDays(days))
      for (const change of changesOf(day)) await source.atomically(await change.writes(new VelocityStore(source)));
  });
}

/** Asks a daemon that polls every 50 ms. */
async function ask(world, wms, path) {
  const daemon = await world.start();
  await until(() => wms.requests.length > 5);
  const [from, started, before] = [wms.requests.length - 1, performance.now(), residentMiB(daemon)];
  const bytes = await (await fetch(`${daemon.origin}/v1/sources/dc1/${path}`)).arrayBuffer();
  const seconds = (performance.now() - started) / SECOND;
  await sleep(300);
  const polls = wms.requests.slice(from).map(({ at }) => at);
  const gap = Math.max(...polls.slice(1).map((at, previous) => at - polls[previous]));
  const grown = residentMiB(daemon) - before;
  await daemon.stop();
  wms.requests.length = 0;
  return { answer: JSON.parse(Buffer.from(bytes)), seconds, gap, grown };
}

function report(what, { seconds, gap, grown }, target) {
  show(what, `${seconds.toFixed(2)} s`, `${target} s`, seconds < target);
  show(
    'Longest gap between polls, and growth of the daemon',
    `${gap} ms, ${grown.toFixed(0)} MiB`,
    '250 ms',
    gap <= 250,
  );
}

export const velocity = () =>
  inSandbox(async (world) => {
    const wms = await world.serve(() => ({ rows: [] }));
    await world.configure(wms, { velocity: 'picks' });
    await fill(world, 50_000, 90, (day) => {
      const change = new TotalsChange();
      for (let slot = 0; slot < 50_000; slot++) change.add([day, slot, 1 + ((slot * day) % 9), 3], day * DAY);
      return [change];
    });
    const result = await ask(world, wms, 'velocity?window=90d');
    if (result.answer.length !== 50_000) throw new Error('The query did not list every SKU.');
    report('Velocity over 90 days and 50,000 SKUs', result, 2);
  });

export const moves = () =>
  inSandbox(async (world) => {
    const [SLOTS, DAYS, LINES_A_DAY] = [100_000, 30, 20_000];
    const random = seededRandom(1);
    const wms = await world.serve(() => ({ rows: [] }));
    const rows = times(SLOTS, (n) => {
      const [aisle, y] = [Math.floor(200 * random()), Math.ceil(80 * random())];
      return `L-${n - 1},${3 + 3 * aisle},${y},${100 * aisle + (aisle % 2 ? 81 - y : y)}`;
    });
    const slots = world.file('slots.csv', `location_code,x,y,sequence\n${rows.join('\n')}\n`);
    const configure = (tour) => world.configure(wms, { velocity: 'picks' }, { velocity: { slots, tour } });
    await configure();
    await fill(world, SLOTS, DAYS, (day) => {
      const [totals, tours] = [new TotalsChange(), new TourChange()];
      for (let line = 0; line < LINES_A_DAY; line++) {
        const slot = Math.floor(SLOTS * random() ** 4);
        totals.add([day, slot, 1, null], day * DAY);
        tours.add(day, `${day} ${line}`, { tour: String(Math.floor(line / 12)), slot, picks: 1 });
      }
      return [totals, tours];
    });
    for (const [route, target] of Object.entries({ '': 10, 's-shape': 10, sequence: 10, shortest: 30 })) {
      await configure(route ? 'cart' : undefined);
      const result = await ask(world, wms, `moves?limit=100&route=${route}`);
      if (result.answer.moves?.length !== 100)
        throw new Error(`There are no 100 swaps: ${JSON.stringify(result.answer).slice(0, 200)}`);
      report(`100 swaps over 100,000 slots, ${result.answer.route}`, result, target);
    }
    const bytes = await world.redis.client.memory(
      'USAGE',
      `pickpace:{dc1}:velocity:tours:${lastDays(1)[0]}`,
      'SAMPLES',
      0,
    );
    show("Redis memory for a day's tours, of 20,000 lines", `${Math.round(bytes / 1024)} KiB`);
  });
