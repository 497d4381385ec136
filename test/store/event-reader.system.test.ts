import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { resolve } from 'node:path';
import { expect, picks, test } from '../helpers/world.ts';

const CONSUMER = `import { readEvents } from 'pickpace';
declare const process: { argv: string[] };
const stop = new AbortController();
for await (const event of readEvents({ url: process.argv[2], source: 'dc1', group: 'g', signal: stop.signal })) {
  if (event.op === 'delete') continue;
  const picks: number = event.data.pick_count;
  // @ts-expect-error A SKU is text.
  const wrong: number = event.data.sku_id;
  console.log(event.key, picks, wrong);
  if (event.key === '3') stop.abort();
}`;

async function publishThree(world) {
  await world.configure(await world.serve(() => ({ rows: picks(3) })));
  await world.poll();
}

test("the package's tarball gives another project the reader and its types", async ({ world }) => {
  await publishThree(world);
  const run = async (...argv) => {
    const ended = await world.spawn(argv).ended;
    expect(ended.code, ended.output).toBe(0);
    return ended.stdout;
  };
  // npm would build the package again in order to pack it, under the other tests.
  const { files } = JSON.parse(readFileSync('package.json', 'utf8'));
  const packed = `cd '${resolve('.')}' && tar -czf '${world.path('pickpace.tgz')}' package.json ${files.join(' ')}`;
  await run('bash', '-O', 'globstar', '-c', packed);
  mkdirSync(world.path('node_modules/pickpace'), { recursive: true });
  await run('tar', '-xzf', 'pickpace.tgz', '-C', 'node_modules/pickpace');
  symlinkSync(resolve('node_modules/ioredis'), world.path('node_modules/ioredis'));
  world.file('consumer.mts', CONSUMER);
  await run(
    process.execPath,
    resolve('node_modules/typescript/bin/tsc'),
    '--strict',
    '--module',
    'nodenext',
    '--target',
    'es2022',
    'consumer.mts',
  );
  expect(await run(process.execPath, 'consumer.mjs', world.redis.url)).toBe('1 1 SKU-1\n2 1 SKU-2\n3 1 SKU-3\n');
});

test('the Python sample prints each event, and first those that it had left', async ({ world }) => {
  await publishThree(world);
  await world.redis.client.xgroup('CREATE', 'pickpace:{dc1}:records', 'g', '0');
  await world.redis.client.xreadgroup('GROUP', 'g', 'reader', 'COUNT', 1, 'STREAMS', 'pickpace:{dc1}:records', '>');
  const python = world.spawn(['/usr/bin/python3', resolve('examples/consumer.py'), world.redis.url, 'dc1', 'g']);
  await python.says(/"key": "3".*\n/);
  expect(
    python.output
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line).data),
  ).toEqual(picks(3));
});
