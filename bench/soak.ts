// One daemon under steady faults, watched for growth: npm run soak -- [MINUTES]
import { mean, seededRandom } from '../src/base/support/numbers.ts';
import { MEBIBYTE, MINUTE, SECOND } from '../src/base/support/units.ts';
import { sleep } from '../test/helpers/process.ts';
import { Sandbox } from '../test/helpers/sandbox.ts';
import { restartRedis, stage } from './chaos/run.ts';
import { drawReadable } from './chaos/wms.ts';

const minutes = Number(process.argv[2] ?? 20);
const random = seededRandom(1);
const world = new Sandbox();
const { wms, link } = await stage(
  world,
  drawReadable(random, ({ paging, reads, sorted }) => paging === 'offset' && reads === 'time' && sorted),
  random,
  { stream: { retention: '1m' } },
);
const daemon = await world.start();
const changing = setInterval(() => wms.change(2000), 20);
wms.faultRate = 0.05;

const rows = [];
for (let minute = 1; minute <= minutes; minute++) {
  // The least of a minute's readings is the nearest to what a collection leaves.
  const row = { minute, heap: Infinity, resident: Infinity, handles: Infinity };
  for (const end = Date.now() + MINUTE; Date.now() < end; await sleep(SECOND)) {
    row.heap = Math.min(row.heap, Math.round((await daemon.metric('pickpace_heap_used_bytes')) / MEBIBYTE));
    row.resident = Math.min(
      row.resident,
      Math.round((await daemon.metric('pickpace_resident_memory_bytes')) / MEBIBYTE),
    );
    row.handles = Math.min(row.handles, await daemon.metric('pickpace_active_resources'));
    const fault = random();
    if (fault < 0.03) await restartRedis(world, SECOND);
    else if (fault < 0.1) link.repliesToLose = 1;
    else if (fault < 0.12) daemon.signal('SIGHUP');
  }
  const { client } = world.redis;
  rows.push({
    ...row,
    keys: await client.dbsize(),
    entries: await client.xlen('pickpace:{dc1}:records'),
    published: await daemon.metric('pickpace_records_total', 'published'),
  });
  console.log(JSON.stringify(rows.at(-1)));
}
clearInterval(changing);
await world.close();

// The first quarter is the warm-up.
const quarter = Math.max(1, Math.floor(minutes / 4));
const ALLOWED_GROWTH = { heap: 5, handles: 5, keys: 3 };
for (const [name, allowed] of Object.entries(ALLOWED_GROWTH)) {
  const [early, late] = [rows.slice(quarter, 2 * quarter), rows.slice(-quarter)].map((span) =>
    mean(span.map((row) => row[name])),
  );
  console.log(`${name}: ${early.toFixed(1)} in the second quarter, ${late.toFixed(1)} in the last`);
  if (late - early > allowed) process.exitCode = 1;
}
