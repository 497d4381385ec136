import Type from 'typebox';
import { UsageError } from '../../../base/support/errors.ts';
import { OUTCOMES } from '../../../store/source-store.ts';
import { whyPollWaits } from '../../status/health.ts';
import { HEALTHS, STATES } from '../../status/shapes.ts';
import { readStatus } from '../../status/status.ts';
import { type Call, nullable, parameter, type Route, targetIn } from '../route.ts';

const endpoint = Type.Object({
  name: Type.String(),
  state: Type.Enum(STATES),
  reason: Type.String({ description: 'Why it is at its pace, in plain words.' }),
  interval_seconds: Type.Number(),
  watermark: nullable('string'),
  evidence: nullable('string'),
  last_error: nullable('string'),
  last_error_at: nullable('string'),
  next_try: nullable('string'),
  last_success: nullable('string'),
  data_age_seconds: nullable('number'),
  oldest_answer_seconds: nullable('number'),
  needs_resync: nullable('string'),
  validation_failure_rate: Type.Number(),
  records: Type.Object(Object.fromEntries(['received', ...OUTCOMES].map((name) => [name, Type.Integer()]))),
  last_reconciliation: Type.Union([
    Type.Null(),
    Type.Object({
      at: Type.String(),
      cause: Type.String(),
      checked: Type.Optional(Type.Integer()),
      missing: Type.Integer(),
      changed: Type.Optional(Type.Integer()),
      replayed: Type.Integer(),
    }),
  ]),
  last_audit: Type.Union([
    Type.Null(),
    Type.Object({
      at: Type.String(),
      repaired: Type.Boolean(),
      checked: Type.Integer(),
      missing: Type.Integer(),
      changed: Type.Integer(),
      missing_keys: Type.Array(Type.String()),
      changed_keys: Type.Array(Type.String()),
      held: Type.Optional(Type.Integer()),
      surplus: Type.Optional(Type.Integer()),
      surplus_keys: Type.Optional(Type.Array(Type.String())),
      surplus_since: Type.Optional(Type.Union([Type.Null(), Type.String()])),
      unplaced: Type.Optional(Type.Integer()),
      pruned: Type.Optional(Type.Integer()),
    }),
  ]),
});

const source = Type.Object({
  name: Type.String(),
  owner: nullable('string'),
  health: Type.Enum(HEALTHS, { description: 'That of its worst endpoint or sink.' }),
  cause: Type.String({ description: 'What sets the pace.' }),
  reason: Type.String(),
  held_until: nullable('string'),
  dead_letters: Type.Integer(),
  undelivered: Type.Integer(),
  readers: Type.Array(
    Type.Object({ name: Type.String(), behind: Type.Integer(), error: Type.Optional(Type.String()) }),
  ),
  velocity: Type.Boolean(),
  slots: Type.Boolean(),
  items: Type.Boolean(),
  owners: Type.Boolean(),
  timezone: Type.String(),
  endpoints: Type.Array(endpoint),
});

const sample = Type.Object({
  at: Type.Integer(),
  latency_ms: nullable('number'),
  baseline_ms: nullable('number'),
  interval_seconds: Type.Number(),
  requests: Type.Integer(),
  published: Type.Integer(),
});

const poll = Type.Object({
  at: Type.String(),
  seconds: Type.Number(),
  request: nullable('string'),
  pages: Type.Integer(),
  received: Type.Integer(),
  published: Type.Integer(),
  dead: Type.Integer(),
  evidence: nullable('string'),
  error: nullable('string'),
});

async function control(action: 'pause' | 'resume', { target, store, daemon }: Call): Promise<{ paused: boolean }> {
  const { source, endpoint } = target();
  const state = store.source(source.name);
  await (action === 'pause'
    ? state.pause(endpoint?.name)
    : state.resume(
        endpoint?.name,
        source.endpoints.map(({ name }) => name),
      ));
  daemon.sessions.get(source.name)?.nudge();
  return { paused: action === 'pause' };
}

const controls = (['pause', 'resume'] as const).flatMap((action) =>
  Object.entries({ 'an endpoint': '/endpoints/:endpoint', 'a whole source': '' }).map(
    ([what, path]): Route => ({
      method: 'POST',
      path: `/v1/sources/:source${path}/${action}`,
      summary:
        action === 'pause'
          ? `Pause ${what}, across restarts and replicas`
          : `Resume ${what}, and clear a Retry-After hold`,
      response: Type.Object({ paused: Type.Boolean() }),
      answer: (call) => control(action, call),
    }),
  ),
);

export const statusRoutes: Route[] = [
  {
    method: 'GET',
    path: '/v1/status',
    summary: 'The state of every source and endpoint',
    query: Type.Object({ source: parameter('Only this source.') }),
    response: Type.Object({ sources: Type.Array(source), reload_error: nullable('string') }),
    async answer({ daemon, store, query, services }) {
      const sources = [];
      // One at a time, so that a large status does not hold the pollers up.
      for (const each of query.source ? [targetIn(daemon, query.source).source] : daemon.settings.sources)
        sources.push(await readStatus(store.source(each.name), each, services.clock, () => store.cannotStore()));
      return { sources, reload_error: daemon.reloadError ?? null };
    },
  },
  {
    method: 'GET',
    path: '/v1/sources/:source/history',
    summary: "The last half hour of a source's latency and pace",
    response: Type.Array(sample),
    answer: ({ target, store }) => store.source(target().source.name).history(),
  },
  {
    method: 'GET',
    path: '/v1/sources/:source/endpoints/:endpoint/polls',
    summary: "An endpoint's last ten polls, newest first",
    response: Type.Array(poll),
    answer: ({ target, store }) => store.source(target().source.name).recentPolls(target().endpoint?.name ?? ''),
  },
  {
    method: 'POST',
    path: '/v1/sources/:source/endpoints/:endpoint/poll',
    summary: 'Poll an endpoint now. A pause, a blackout and a Retry-After hold still apply',
    response: Type.Object({ requested: Type.Boolean(), waits_because: nullable('string') }),
    async answer({ target, store, daemon, services }) {
      const { source, endpoint } = target();
      if (!endpoint?.polled) throw new UsageError('That endpoint has no request, and only takes imports.');
      await store.source(source.name).requestPoll(endpoint.name);
      daemon.sessions.get(source.name)?.nudge();
      const status = await readStatus(store.source(source.name), source, services.clock, () => store.cannotStore());
      return { requested: true, waits_because: whyPollWaits(status, endpoint.name) };
    },
  },
  ...controls,
];
