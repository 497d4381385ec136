import { existsSync } from 'node:fs';
import { seededRandom } from '../../src/base/support/numbers.ts';
import { HOUR, SECOND } from '../../src/base/support/units.ts';
import { sleep, until } from '../../test/helpers/process.ts';
import { DURABLE } from '../../test/helpers/redis.ts';
import { endpoint, Sandbox } from '../../test/helpers/sandbox.ts';
import { refusingHook } from './hook.ts';
import { miscounted, unsafe, unsettled } from './invariants.ts';
import { lossyLink } from './lossy-link.ts';
import { ChaoticWms, drawReadable } from './wms.ts';

const LEASE = 600;
const FAULTS_PER_RUN = 9;
/** A row that a truncated page hid waits for the next sweep, and sequence numbers are swept once a minute. */
const SETTLES_WITHIN = 70 * SECOND;

/** Starts Redis and a chaotic WMS, and writes the config that joins them. */
export async function stage(world, traits, random, source = {}) {
  const wms = new ChaoticWms(traits, random);
  const server = await world.serve((request) => wms.answer(request), { record: false });
  const link = await lossyLink(world, (await world.startRedis(...DURABLE)).port);
  const hook = await refusingHook(world);
  const pacing = { policy: 'fixed', min_interval: '30ms' };
  const sinks = { archive: { type: 'file', path: 'events.ndjson' }, hook: { type: 'webhook', url: hook.url } };
  let names = ['picks'];
  /** `rename`: gives the endpoint a new name. `slip`: settings that the next call undoes. */
  const configure = async ({ rename, slip, withSinks = true } = {}) => {
    if (rename) {
      // `was` must name what is stored, so the renaming before this one has to be through.
      await until(() => world.checkpoint(names[0]), 'the last renaming');
      names = [`picks${names.length}`, ...names];
    }
    const [name, was] = names;
    const endpoints = {
      [name]: endpoint({ ...wms.endpoint, where: "state == 'done'", velocity: 'picks', was, ...slip }),
    };
    const top = { redis: { url: link.url, lease: `${LEASE}ms` }, sinks: withSinks ? sinks : {} };
    return world.configure(
      server,
      {},
      { endpoints, pacing, timeout: '1500ms', headers: { 'x-replica': '${REPLICA:-none}' }, ...source },
      top,
    );
  };
  await configure();
  return { wms, link, hook, configure };
}

export async function restartRedis(world, pause) {
  await world.redis.kill();
  await sleep(pause);
  await until(() => world.redis.launch());
}

async function observe(world, hook) {
  const lines = existsSync(world.path('events.ndjson')) ? world.read('events.ndjson').split('\n').slice(0, -1) : [];
  const [entries, dead, counts] = [
    await world.entries(),
    await world.dead(),
    await world.redis.client.hgetall('pickpace:{dc1}:counts'),
  ];
  const undelivered = (await world.entries('undelivered')).map(({ id }) => id);
  return { entries, dead, counts, hook, undelivered, sunk: lines.map((line) => JSON.parse(line).id) };
}

/** A replica whose clock is off by the milliseconds in the file `clock`, as of its last SIGUSR2. */
async function startReplica(world, name) {
  const steppingClock = `const { now } = Date; let offset = 0; Date.now = () => now() + offset;
    process.on('SIGUSR2', () => { offset = Number(require('node:fs').readFileSync('clock', 'utf8')); });`;
  const replica = await world.start(['run'], {
    REPLICA: name,
    NODE_OPTIONS: `--require ${world.file(`clock-${name}.cjs`, steppingClock)}`,
  });
  world.started.push([name, replica]);
  return replica;
}

function faultsFor(world, { wms, link, hook, configure }, replicas, random) {
  const start = (name) => startReplica(world, name);
  const signalAll = (name) => Object.values(replicas).map((replica) => replica.signal(name));
  const reload = async (edit) => {
    const reloads = () =>
      Object.values(replicas).map(({ output }) => output.split(/The config (?:is|was not) reloaded/).length);
    const before = reloads();
    await configure(edit);
    signalAll('SIGHUP');
    await until(() => reloads().every((count, at) => count > before[at]), 'a reload');
  };
  const forAWhile = async (change, undo) => {
    await change();
    await sleep(200 + random() * 600);
    await undo();
  };
  const setClock = (offset) => world.file('clock', String(offset)) && signalAll('SIGUSR2');
  const setHook = (down) => Object.assign(hook, { down });
  /** Strikes the owner while it waits for an answer, which is when it holds the most. */
  const strikeOwner = async (strike) => {
    let struck;
    wms.beforeAnswer = ({ headers }, rows) => {
      if (rows.length === 0) return;
      wms.beforeAnswer = undefined;
      struck = headers['x-replica'];
      replicas[struck].signal(strike);
      // The answer that it holds is now out of date.
      for (const { id } of rows.slice(0, 3)) if (wms.list.rows.has(id)) wms.list.change('edit', id);
    };
    await until(() => struck, 'a request for rows');
    return struck;
  };
  const replace = async (strike) => {
    const name = await strikeOwner(strike);
    await replicas[name].ended;
    replicas[name] = await start(name);
  };
  return {
    kill: () => replace('SIGKILL'),
    drain: () => replace('SIGTERM'),
    async freeze() {
      const name = await strikeOwner('SIGSTOP');
      const length = () => world.redis.client.xlen('pickpace:{dc1}:records');
      await sleep(LEASE * (1 + random()));
      // It wakes once the next owner has published newer versions of the rows that it holds.
      const before = await length();
      await until(async () => (await length()) > before, '', 3 * SECOND).catch(() => {});
      await sleep(LEASE / 2);
      replicas[name].signal('SIGCONT');
    },
    'Redis restart': () => restartRedis(world, random() * LEASE),
    renaming: () => reload({ rename: true }),
    'typo in where': () => forAWhile(() => reload({ slip: { where: "sate == 'done'", deletes: false } }), reload),
    'older config': () => forAWhile(() => reload({ withSinks: false }), reload),
    'clock step': () =>
      forAWhile(
        () => setClock(HOUR),
        () => setClock(0),
      ),
    'sink refuses all': () =>
      forAWhile(
        () => setHook(true),
        () => setHook(false),
      ),
    async 'lost reply'() {
      link.repliesToLose = 2;
    },
  };
}

/** One seed picks the paging, the changes and the faults. Returns what was done, and every breach of the guarantees. */
export async function runSeed(seed, command) {
  const random = seededRandom(seed);
  const world = Object.assign(new Sandbox(), { started: [] }, command && { command });
  const logs = () => world.started.map(([name, { stderr }]) => `Replica ${name}:\n${stderr}`).join('\n');
  const traits = drawReadable(random, ({ paging, reads }) => paging !== 'none' || reads === 'deletes');
  const paging = `${traits.paging}, ${traits.order}, ${traits.reads}`;
  const done = [];
  try {
    const staged = await stage(world, traits, seededRandom(-seed));
    const { wms, link, hook } = staged;
    wms.faultRate = 0.03 + random() * 0.15;
    const changing = setInterval(() => wms.change(), 10 + random() * 20);
    world.defer(() => clearInterval(changing));
    const [a, b] = await Promise.all(['a', 'b'].map((name) => startReplica(world, name)));
    const replicas = { a, b };
    const faults = Object.entries(faultsFor(world, staged, replicas, random));
    while (done.length < FAULTS_PER_RUN) {
      const [name, inflict] = faults[Math.floor(random() * faults.length)];
      done.push(name);
      await inflict();
      await sleep(random() * 400);
    }
    clearInterval(changing);
    [wms.faultRate, link.repliesToLose] = [0, 0];
    await until(async () => unsettled(await observe(world, hook), wms.list).length === 0, '', SETTLES_WITHIN).catch(
      () => {},
    );
    // A few more polls, in which a double would show.
    await sleep(300);
    // This replica may not be the owner, and may still be reconnecting.
    await until(async () => (await replicas.a.get('/readyz')).status === 'ok');
    const velocity = await replicas.a.get('/v1/sources/dc1/velocity');
    const exits = await Promise.all(Object.values(replicas).map((replica) => replica.stop('SIGTERM')));
    const state = await observe(world, hook);
    const crashes = exits
      .filter(({ code }) => code !== 0)
      .map(({ code, output }) => `a replica ended with ${code}: ${output.slice(-500)}`);
    const breaches = [...unsafe(state), ...unsettled(state, wms.list), ...miscounted(state, velocity), ...crashes];
    return { seed, paging, faults: done, records: state.entries.length, breaches, logs: logs() };
  } catch (error) {
    return { seed, paging, faults: done, records: 0, breaches: [error.message], logs: logs() };
  } finally {
    await world.close();
  }
}
