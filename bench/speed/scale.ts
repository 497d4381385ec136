import { quantile } from '../../src/base/support/numbers.ts';
import { SECOND } from '../../src/base/support/units.ts';
import { sleep, until } from '../../test/helpers/process.ts';
import { startCluster } from '../../test/helpers/redis.ts';
import { endpoint } from '../../test/helpers/sandbox.ts';
import { picks, times } from '../../test/helpers/wms.ts';
import { inSandbox, residentMiB, show } from './measure.ts';

function sourcesOf(wms, count, endpointsEach, min_interval) {
  const endpoints = Object.fromEntries(
    times(endpointsEach, (n) => [`e${n}`, endpoint({ request: { path: `/${n}` } })]),
  );
  return Object.fromEntries(
    times(count, (n) => [`dc${n}`, { base_url: wms.url, pacing: { min_interval }, endpoints }]),
  );
}

async function elapsed(work) {
  const started = performance.now();
  await work();
  return performance.now() - started;
}

async function cpuShare(daemon, ms) {
  const before = await daemon.metric('pickpace_cpu_seconds_total');
  await sleep(ms);
  return `${((((await daemon.metric('pickpace_cpu_seconds_total')) - before) * SECOND * 100) / ms).toFixed(1)}% of a core`;
}

export const endpoints = () =>
  inSandbox(async (world) => {
    const wms = await world.serve(() => ({ rows: picks(5) }), { record: false });
    const start = async (interval) => {
      await world.configure(
        wms,
        {},
        {},
        { sources: sourcesOf(wms, 100, 100, interval), log: { level: 'info' }, redis: { lease: '15s' } },
      );
      return world.start();
    };
    const daemon = await start('30s');
    const [scrapes, memory] = [[], []];
    const polls = () => daemon.metric('pickpace_polls_total', 'healthy');
    await until(
      async () => memory.push(residentMiB(daemon)) && (await sleep(SECOND).then(polls)) >= 10_000,
      'a first round',
      120 * SECOND,
    );
    const [before, began] = [await polls(), Date.now()];
    while (Date.now() - began < 120 * SECOND) {
      scrapes.push(await elapsed(daemon.metrics));
      memory.push(residentMiB(daemon));
      await sleep(3 * SECOND);
    }
    const [peak, slowest] = [Math.max(...memory), Math.max(...scrapes)];
    show(
      '10,000 endpoints, every 30 s: time between polls',
      `${((10 * (Date.now() - began)) / ((await polls()) - before)).toFixed(1)} s`,
    );
    show('The same: peak memory', `${peak.toFixed(0)} MiB`, '400 MiB', peak < 400);
    show(
      'The same: /metrics, slowest and median',
      `${slowest.toFixed(0)} ms and ${quantile(scrapes, 0.5).toFixed(0)} ms`,
      '1 s',
      slowest < SECOND,
    );
    show('The same: CPU while polling', await cpuShare(daemon, 30 * SECOND));
    await daemon.stop('SIGTERM');
    const idle = await start('1h');
    await until(async () => (await idle.metric('pickpace_source_owned')) === 100);
    await sleep(5 * SECOND);
    show('The same: CPU between polls', await cpuShare(idle, 20 * SECOND));
  });

export const cluster = () =>
  inSandbox(async (world) => {
    const nodes = await startCluster(world);
    const wms = await world.serve(() => ({ rows: picks(5) }), { record: false });
    await world.configure(
      wms,
      {},
      {},
      {
        sources: sourcesOf(wms, 100, 2, '5s'),
        redis: { cluster: { nodes: nodes.map((node) => node.address) }, lease: '15s' },
      },
    );
    const replicas = [await world.start(), await world.start(), await world.start()];
    await sleep(10 * SECOND);
    const shares = await Promise.all(replicas.map((replica) => replica.metric('pickpace_source_owned')));
    const streams = await Promise.all(nodes.map(async ({ client }) => (await client.keys('*:records')).length));
    show('100 sources on three replicas', shares.join(', '), 'even', shares.toSorted().join() === '33,33,34');
    show('Their streams on three Cluster nodes', streams.join(', '));
  });

/** The worst case: every SKU is picked on every day. The totals are written directly, to spare 4.5 million records. */
