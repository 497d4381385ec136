import { seededRandom } from '../../src/base/support/numbers.ts';
import { choicesOf, sourceOf, traitsOf } from './config.ts';
import { overcounted, StepWatch, unannounced } from './every-step.ts';
import { Install, OlderInstall } from './install.ts';
import { differences, stateOf } from './same-as-fresh.ts';
import { stepsOf } from './steps.ts';
import { Warehouse } from './warehouse.ts';

let installs = 0;

export function historyOf(seed) {
  const random = seededRandom(seed);
  const traits = traitsOf(random);
  return { traits, steps: stepsOf(random, traits) };
}

/** Ends what a resync leaves alone by design: archived rows, and the last valid version of a row that is invalid now. */
function settle(warehouse) {
  warehouse.archived.clear();
  warehouse.withoutLines.clear();
  for (const product of warehouse.products.values()) product.listed ||= warehouse.traits.lookup;
  for (const line of warehouse.listed)
    if (line.id <= 14 && typeof line.qty === 'string') warehouse.edit(line.id, { qty: 5 });
}

function archive(warehouse) {
  const [oldest] = warehouse.listed.toSorted((a, b) => warehouse.timeOf(a).localeCompare(warehouse.timeOf(b)));
  if (oldest?.id === 1) warehouse.archived.add(1);
}

/** Plays a history on a real Redis. Returns the breaches of both invariants. */
export async function play(world, { traits, steps }, { postgres, older } = {}) {
  const warehouse = new Warehouse(traits);
  let killIn = Infinity;
  const wms = await world.serve(
    (request) => {
      if (--killIn === 0) lived.kill();
      return warehouse.answer(request);
    },
    { record: false },
  );
  const newInstall = () =>
    new (older ? OlderInstall : Install)(world, wms, `history_${process.pid}_${installs++}`, postgres);
  const lived = newInstall();
  const edits = Object.fromEntries(Object.entries(choicesOf(traits)).map(([name, [first]]) => [name, first]));
  const watch = new StepWatch();
  const breaches = [];
  const read = (install) =>
    traits.kind === 'import' ? install.import(structuredClone(warehouse.listed)) : install.poll();
  const configure = async (name, value) => {
    const changes = JSON.stringify(edits[name]) !== JSON.stringify(value ?? undefined);
    const stored = await world.redis.client.hkeys(`${lived.prefix}:{dc1}:checkpoints`);
    const was = stored.find((each) => each !== 'products');
    const isSettled = was !== undefined && edits.ran === JSON.stringify({ ...edits, was: undefined, ran: undefined });
    await lived.configure(sourceOf(traits, Object.assign(edits, { [name]: value ?? undefined, was })));
    const differs = changes && isSettled && traits.kind !== 'import';
    if (differs) breaches.push(...unannounced(differs, await lived.check()));
  };
  const actions = {
    add: (id, changes) => warehouse.add(id, changes),
    edit: (id, changes) => warehouse.edit(id, changes),
    remove: (id) => warehouse.remove(id),
    product: (id, changes) => Object.assign(warehouse.products.get(id), changes),
    'leave out lines': (order) => warehouse.withoutLines.add(order),
    archive: () => archive(warehouse),
    configure,
    poll: async () => {
      await read(lived);
      edits.ran = JSON.stringify({ ...edits, was: undefined, ran: undefined });
    },
    kill: async (command, requests) => {
      killIn = requests;
      await lived[command]();
      killIn = Infinity;
    },
  };
  const take = async ([name, ...args]) => {
    if (!['poll', 'configure'].includes(name) && (!actions[name] || name === 'kill')) edits.ran = undefined;
    await (actions[name] ? actions[name](...args) : lived[name]());
    breaches.push(...watch.breaches(await lived.entries(), warehouse, edits).map((breach) => `${name}: ${breach}`));
  };

  await lived.configure(sourceOf(traits, edits));
  for (const step of steps) await take(step);
  settle(warehouse);
  await take(['configure', 'mistake', null]);
  if (traits.kind === 'import') await take(['poll']);
  await take(['resync']);
  const state = await stateOf(lived, traits);
  if (traits.velocity === 'counters') breaches.push(...overcounted(await lived.velocity(), warehouse));

  const fresh = newInstall();
  // A fresh install reads the WMS as it stands, and not the versions that a feed has replaced.
  warehouse.traits = { ...traits, feedHasHistory: false };
  await fresh.configure(sourceOf(traits, { ...edits, was: undefined }));
  await read(fresh);
  if (traits.kind === 'import') await fresh.poll();
  breaches.push(...differences(state, await stateOf(fresh, traits)));
  wms.close();
  await world.redis.client.flushall();
  return breaches;
}
