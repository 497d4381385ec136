import { DAY } from '../../base/support/units.ts';
import type { EndpointReader } from '../poller/endpoint-reader.ts';
import { minus, positionText, readPositionText } from '../records/position.ts';
import type { Resume } from '../scan/list.ts';
import { Scan } from '../scan/scan.ts';
import { IncompleteError } from '../scan/verdict.ts';
import { windowsOf } from '../scan/windows.ts';
import type { JobStore, RangeJob } from '../state/jobs.ts';

const MAX_WINDOWS = 400;

/** Reads a past range beside the polls, and leaves the watermark alone. It goes on from where an earlier try ended. */
export async function backfill(
  reader: EndpointReader,
  job: RangeJob,
  jobs: JobStore,
  signal: AbortSignal,
): Promise<void> {
  const { endpoint, committer, clock } = reader.destination;
  const { format = 'iso', window } = endpoint.incremental ?? {};
  const state = await jobs.state(job.id);
  const since = readPositionText(state.reached ?? job.from);
  const upTo = readPositionText(job.to);
  const list = reader.open({ purpose: 'job', fromJob: true, job: job.id, upTo }, signal);
  // Where the request can name an end, the range is read in windows, so that an unsorted one can be resumed too.
  const inWindows = format !== 'number' && endpoint.placeholders.has('until');
  const step =
    window ??
    (inWindows
      ? Math.max(1, Math.ceil((Number(upTo ?? clock.now()) - Number(since)) / MAX_WINDOWS / DAY)) * DAY
      : undefined);
  reader.warnOfForgottenKeys(since);
  const { writer } = list;
  let { sorted } = reader;
  let resume = state.resume ? (JSON.parse(state.resume) as Resume) : undefined;
  try {
    for (const window of windowsOf(list, { since, upTo }, step)) {
      const scan = new Scan(list, { ...window, sorted, resume });
      for await (const page of scan.readComplete()) {
        await writer.ready();
        await writer.write(page, page.progress ? jobs.progress(job.id, { resume: JSON.stringify(page.progress) }) : []);
      }
      const reached = scan.range.reached?.position ?? -Infinity;
      if (reached > (since ?? 0))
        await committer.save(
          endpoint.name,
          jobs.progress(job.id, { reached: positionText(minus(reached, 1), format), resume: undefined }),
        );
      sorted = scan.sorted;
      resume = undefined;
    }
  } catch (error) {
    if (error instanceof IncompleteError)
      await committer.save(endpoint.name, jobs.progress(job.id, { resume: undefined }));
    throw error;
  } finally {
    await writer.flush();
  }
}
