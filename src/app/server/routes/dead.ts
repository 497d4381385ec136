import Type from 'typebox';
import { type DeadFilter, listDead, purgeDead } from '../../../polling/repair/dead-letters.ts';
import { replayDead } from '../../../polling/repair/replay.ts';
import { JobClient } from '../../runtime/job-client.ts';
import { type Call, nullable, parameter, type Route } from '../route.ts';

const LETTER_ID = { pattern: '^\\d{1,15}-\\d{1,15}$' };
const filter = {
  endpoint: parameter('Only this endpoint.'),
  cause: parameter('Only the cause with this id, or "other" for those past the 200th.', {
    pattern: '^([0-9a-f]{8}|other)$',
  }),
  search: parameter('Only letters whose key, payload, errors or heading hold this text.'),
  up_to: parameter('Leave alone the letters after this id, which a listing gives as newest.', LETTER_ID),
};
const filterOf = ({ query }: Call): DeadFilter => ({ cause: query.cause, search: query.search, upTo: query.up_to });
const REPLAY_COUNTS = ['passed', 'published', 'duplicate', 'filtered', 'still_dead', 'skipped', 'gone'];
const text = Type.String();
const letter = Type.Object({
  id: text,
  at: text,
  endpoint: text,
  key: text,
  payload: Type.Unknown(),
  errors: Type.Array(
    Type.Object({ field: text, message: text, validator: text, expected: Type.Unknown(), payload_path: text }),
  ),
  retries: Type.Integer(),
  poll: text,
  request: text,
});
const cause = Type.Object({
  id: nullable('string'),
  endpoint: text,
  field: text,
  validator: text,
  message: text,
  count: Type.Integer(),
  letters: Type.Array(letter),
});

export const deadRoutes: Route[] = [
  {
    method: 'GET',
    path: '/v1/sources/:source/dead',
    summary: 'Dead letters, grouped by cause',
    query: Type.Object({
      ...filter,
      limit: parameter('Letters to show for each cause, up to 999. Default 5.', { pattern: '^\\d{1,3}$' }),
      before: parameter('Show the letters older than the one with this id.', LETTER_ID),
      offset: parameter('Leave out this many of the newest letters of each cause.', { pattern: '^\\d{1,6}$' }),
    }),
    response: Type.Object({ total: Type.Integer(), newest: nullable('string'), causes: Type.Array(cause) }),
    answer(call) {
      const { target, store, query } = call;
      const page = { limit: Number(query.limit ?? 5), before: query.before, offset: Number(query.offset ?? 0) };
      return listDead(store.source(target().source.name), target(), { ...filterOf(call), ...page });
    },
  },
  {
    method: 'POST',
    path: '/v1/sources/:source/dead/replay',
    summary: "Send dead letters through today's config",
    query: Type.Object(filter),
    response: Type.Object(Object.fromEntries(REPLAY_COUNTS.map((name) => [name, Type.Integer()]))),
    answer(call) {
      const { target, store, services, signal } = call;
      const jobs = new JobClient(store, target().source, services, signal);
      return replayDead(jobs, target(), filterOf(call), signal).finally(() => jobs.close());
    },
  },
  {
    method: 'POST',
    path: '/v1/sources/:source/dead/purge',
    summary: 'Remove dead letters for good',
    query: Type.Object(filter),
    response: Type.Object({ purged: Type.Integer() }),
    answer: async (call) => ({
      purged: await purgeDead(
        call.store.source(call.target().source.name),
        call.target().endpoint?.name,
        filterOf(call),
      ),
    }),
  },
];
