import { reply } from '../../test/helpers/wms.ts';

/** A webhook that refuses one key's records for good, and everything while it is `down`. */
export async function refusingHook(world) {
  const hook = { down: false, taken: [], refusesForGood: ({ key, op }) => key === '5' && op === 'upsert' };
  const { url } = await world.serve(
    ({ json = [] }) => {
      if (hook.down || json.some(hook.refusesForGood)) return reply(422);
      hook.taken.push(...json);
      return reply(204);
    },
    { record: false },
  );
  return Object.assign(hook, { url });
}
