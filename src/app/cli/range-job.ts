import { readStart } from '../../base/config/endpoint.ts';
import type { Endpoint, Incremental, Position, Source } from '../../base/config/settings.ts';
import { UsageError } from '../../base/support/errors.ts';
import { formatDuration } from '../../base/support/units.ts';
import { positionText } from '../../polling/records/position.ts';
import type { JobState, RangeJob } from '../../polling/state/jobs.ts';
import { JobClient } from '../runtime/job-client.ts';
import { Progress, remark } from './output.ts';
import { type Setup, withStore } from './setup.ts';

export function readPosition(flag: string, text: string, { format }: Incremental, source: Source): Position {
  const bound = readStart(text, format, source.zone);
  if (bound) return 'at' in bound ? bound.at : Date.now() - bound.ago;
  throw new UsageError(
    `${flag} must be ${format === 'number' ? 'a sequence number' : 'a time such as 2026-03-01T00:00:00Z, or a span before now such as -7d'}.`,
  );
}

export function warnOfForgottenKeys(
  flag: string,
  from: Position | undefined,
  { format }: Incremental,
  { dedupRetention }: Source,
): void {
  if (format !== 'number' && from !== undefined && from < Date.now() - dedupRetention)
    remark(
      `warning: ${flag} is further back than dedup.retention (${formatDuration(dedupRetention)}), so forgotten records look unpublished, and may be published again.`,
    );
}

/** Checks `--from` and `--to`, and gives them as a job stores them. */
export function readRange(
  options: { from?: string; to?: string },
  source: Source,
  { name, incremental, polled }: Endpoint,
): Pick<RangeJob, 'from' | 'to'> {
  if (!polled) throw new UsageError(`${source.name}.${name} has no request, and only takes imports.`);
  if (!incremental) {
    if (options.from ?? options.to)
      throw new UsageError(
        `${source.name}.${name} is not incremental by a field, so it has no past range. "pickpace audit" with no range reads all of it.`,
      );
    return { from: undefined, to: undefined };
  }
  const [from, to] = (['from', 'to'] as const).map((flag) =>
    options[flag] === undefined ? undefined : readPosition(`--${flag}`, options[flag], incremental, source),
  );
  if (from !== undefined && to !== undefined && to < from) throw new UsageError('--to must not be before --from.');
  warnOfForgottenKeys('--from', from, incremental, source);
  const asText = (position: Position | undefined): string | undefined =>
    position === undefined ? undefined : positionText(position, incremental.format);
  return { from: asText(from), to: asText(to) };
}

/** Runs `work` with a client of the source's owner, and a progress line. */
export function withJobs<T>(
  setup: Setup,
  source: Source,
  work: (client: JobClient, progress: Progress) => Promise<T>,
): Promise<T> {
  const progress = new Progress();
  return withStore(setup, async (store) => {
    const client = new JobClient(store, source, setup.services, setup.signal);
    try {
      return await work(client, progress);
    } finally {
      progress.clear();
      await client.close();
    }
  });
}

/** Has the source's owner read a range, and waits for it. */
export function runRangeJob(
  setup: Setup,
  source: Source,
  job: RangeJob,
  describe: (state: JobState) => string,
): Promise<JobState> {
  return withJobs(setup, source, async (client, progress) => {
    const state = await client.readRange(job, setup.settings.sinks, (latest) => progress.show(describe(latest)));
    await client.flushSinks();
    return state;
  });
}
