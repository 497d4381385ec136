import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { sparePort } from '../../helpers/process.ts';
import { expect, test, until } from '../../helpers/world.ts';

const run = (world, argv, options) => world.spawn(argv, options).ended;

test('the alert rules pass their tests, and the Prometheus and compose files are valid', async ({ world }) => {
  for (const argv of [
    [
      'promtool',
      'test',
      'rules',
      resolve('test/app/server/alerts.test.yml'),
      resolve('test/app/server/alerts-week.test.yml'),
    ],
    ['promtool', 'check', 'config', resolve('config/prometheus/prometheus.yml')],
    ['docker-compose', '-f', resolve('docker-compose.yml'), 'config'],
  ]) {
    const { code, output } = await run(world, argv);
    expect(code, output).toBe(0);
  }
});

test("every query of the dashboard gives data in a Prometheus that scrapes the demo's config", async ({ world }) => {
  const [, wms] = await world.spawn([...world.command, 'simulate', '--port', 0]).says(/at (http\S+)/);
  const sources = readFileSync('config/demo.yaml', 'utf8')
    .replace(/^.*^(?=sources:)/ms, '')
    .replace('http://wms:8080', wms);
  world.file(
    'pickpace.yaml',
    `${sources}${await world.redisYaml()}server: { port: 0 }\nsinks: { archive: { type: file, path: out } }`,
  );
  const daemon = await world.start();
  const port = await sparePort();
  const config = {
    global: { scrape_interval: '500ms' },
    scrape_configs: [{ job_name: 'pickpace', static_configs: [{ targets: [new URL(daemon.origin).host] }] }],
  };
  world.spawn([
    'prometheus',
    `--config.file=${world.file('p.yml', JSON.stringify(config))}`,
    `--web.listen-address=127.0.0.1:${port}`,
    `--storage.tsdb.path=${world.path('tsdb')}`,
  ]);

  const { panels } = JSON.parse(readFileSync('config/grafana/dashboard.json', 'utf8'));
  for (const { expr } of panels.flatMap((panel) => panel.targets)) {
    const query = expr.replaceAll('$source', 'demo').replaceAll('$__rate_interval', '1m');
    const values = async () =>
      (await (await fetch(`http://127.0.0.1:${port}/api/v1/query?${new URLSearchParams({ query })}`)).json()).data
        .result;
    await until(async () => (await values()).some(({ value }) => value[1] !== 'NaN'), query, 60_000);
  }

  const metrics = await daemon.metrics();
  const { output } = await run(world, ['promtool', 'check', 'metrics'], { input: metrics });
  expect(new Set(output.match(/^\w+/gm))).toEqual(new Set(['dedup_suppression_count', 'response_latency_ms']));
  const alerted = readFileSync('config/prometheus/alerts.yml', 'utf8').match(/\b(pickpace|poll)_\w+/g);
  expect(alerted.filter((name) => !new RegExp(`^${name}[{ ]`, 'm').test(metrics))).toEqual([]);
});
