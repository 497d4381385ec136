import { type TSchema, Type } from 'typebox';
import { JobClient } from '../../runtime/job-client.ts';
import { runResync } from '../../runtime/resync.ts';
import { nullable, parameter, type Route } from '../route.ts';

const flag = (description: string): TSchema => parameter(description, { enum: ['true', 'false'] });
const COUNTS = ['checked', 'missing', 'changed', 'surplus', 'moved', 'archived', 'withdrawn', 'pruned'];
const result = Type.Object({
  endpoint: Type.String(),
  error: nullable('string'),
  ...Object.fromEntries(COUNTS.map((name) => [name, Type.Optional(Type.Integer())])),
});

export const resyncRoute: Route = {
  method: 'POST',
  path: '/v1/sources/:source/resync',
  summary: "Read everything again, and make what is stored match today's config",
  query: Type.Object({
    endpoint: parameter('Only this endpoint.'),
    dry_run: flag('Count, and change nothing.'),
    force: flag('Delete even more than max_invalid of the range.'),
  }),
  response: Type.Object({ endpoints: Type.Array(result) }),
  async answer({ target, store, services, signal, query, daemon }) {
    const jobs = new JobClient(store, target().source, services, signal);
    const options = { dryRun: query.dry_run === 'true', force: query.force === 'true' };
    return {
      endpoints: await runResync(jobs, target(), daemon.settings.sinks, options, signal).finally(() => jobs.close()),
    };
  },
};
