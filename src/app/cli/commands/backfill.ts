import { OperationalError } from '../../../base/support/errors.ts';
import { digestOf } from '../../../base/support/text.ts';
import type { Command } from '../invocation.ts';
import { countsText, report } from '../output.ts';
import { readRange, runRangeJob } from '../range-job.ts';
import { findEndpoint, setUp } from '../setup.ts';

export const backfill: Command<{ from: string; to?: string }> = async (invocation) => {
  const { args, options } = invocation;
  const setup = setUp(invocation);
  const { source, endpoint } = findEndpoint(setup.settings, args[0]);
  // The same call names the same job, and so resumes it.
  const id = digestOf([endpoint.name, endpoint.selection, options.from, options.to]);
  const job = { id, endpoint: endpoint.name, ...readRange(options, source, endpoint) };
  const state = await runRangeJob(
    setup,
    source,
    job,
    (state) => `${countsText(state)}${state.reached ? `, up to ${state.reached}` : ''}`,
  );
  const { ending, received, published, duplicate, filtered, dead } = state;
  const counts = { received, published, duplicate, filtered, dead };
  if (ending?.failed)
    throw new OperationalError(
      `The backfill of ${args[0]} failed: ${ending.error}. So far, ${countsText(counts)}. The same command goes on from there.`,
    );
  report(options.json, counts, () => `${countsText(counts)}.`);
  return 0;
};
