import { randomBytes } from 'node:crypto';
import { VelocityFold } from '../../../analytics/velocity/fold.ts';
import { storedDays } from '../../../analytics/velocity/prune.ts';
import type { Endpoint, Source } from '../../../base/config/settings.ts';
import { AMBIGUOUS_DATE, AMBIGUOUS_NUMBER } from '../../../base/decode/convert.ts';
import { OperationalError } from '../../../base/support/errors.ts';
import { excerpt } from '../../../base/support/text.ts';
import { plural } from '../../../base/support/units.ts';
import type { TimePattern } from '../../../base/time/pattern.ts';
import { openSpelledFile, type SpelledFile } from '../../../files/spelled-file.ts';
import { childrenOf, IMPORT, jobBatchesOf } from '../../../polling/ingest/replay.ts';
import type { Batch } from '../../../polling/records/batch.ts';
import type { Cautions } from '../../../polling/records/cautions.ts';
import { Pipeline, wantedNames } from '../../../polling/records/pipeline.ts';
import { SeenKeys } from '../../../polling/records/seen-keys.ts';
import type { Counts } from '../../../store/source-store.ts';
import { JobClient } from '../../runtime/job-client.ts';
import type { Command } from '../invocation.ts';
import { countsText, type Progress, remark, report } from '../output.ts';
import { type FileOptions, withInput } from '../row-file.ts';
import { findEndpoint, setUp, withStore } from '../setup.ts';

const PROBLEMS_SHOWN = 20;

/** Faults of the config, which would dead-letter the whole file. */
function refuseMisfit(batch: Batch, first: boolean, endpoint: Endpoint): void {
  for (const { field, message } of batch.errors) {
    if (message !== AMBIGUOUS_DATE.message && message !== AMBIGUOUS_NUMBER.message) continue;
    const flag = message === AMBIGUOUS_DATE.message ? '--format' : '--decimal';
    throw new OperationalError(
      `${field} ${message}, with ${flag} or under fields in the config. Then import the file again.`,
    );
  }
  if (!first || batch.records.length === 0 || batch.records.some((record) => record.key !== '' || record.lacksKey))
    return;
  throw new OperationalError(
    `The file's rows lack the endpoint's key (${endpoint.key.join(', ')}), so nothing was imported. Check fields in the config.`,
  );
}

function warnOfAbsentColumns({ columns }: SpelledFile, { fields = [] }: Endpoint): void {
  const absent = fields.flatMap(({ from }) =>
    from?.path && ['_lookup', ...(columns ?? [])].includes(from.path[0] ?? '') === false ? [from.text] : [],
  );
  if (absent.length > 0 && columns?.length)
    remark(
      `warning: the file has no column ${absent.join(', ')}. Its columns are: ${excerpt(columns.join(', '), 300)}.`,
    );
}

async function send(
  file: SpelledFile,
  pipeline: Pipeline,
  source: Source,
  endpoint: Endpoint,
  jobs: JobClient,
  progress: Progress,
): Promise<Counts & { unreadable: number }> {
  const label = { job: randomBytes(8).toString('hex'), request: IMPORT };
  const reading = { now: Date.now(), seen: new SeenKeys() };
  const cautions: Cautions = new Map();
  warnOfAbsentColumns(file, endpoint);
  let read = 0;
  let unreadable = 0;
  let shared = false;
  try {
    for await (const { rows, values, spelling } of file.batches) {
      for (const row of rows)
        if ('problem' in row && ++unreadable <= PROBLEMS_SHOWN)
          remark(`Row ${row.number} is left out: ${row.problem}.`);
      if (values.length === 0) continue;
      pipeline.redact(values);
      const lookedUp = await pipeline.lookUp(values, jobs.store.lookUp);
      const batch = pipeline.process(values, { ...reading, spelling, lookedUp });
      refuseMisfit(batch, read === 0, endpoint);
      for (const [topic, message] of batch.cautions) cautions.set(topic, message);
      shared ||= batch.records.some((record) => record.occurrence !== 'first');
      for (const jobBatch of jobBatchesOf(batch, childrenOf(source, endpoint), endpoint, label))
        await jobs.send(jobBatch);
      read += values.length;
      progress.show(plural(read, 'row'), file.progress());
    }
  } catch (error) {
    if (read > 0)
      remark(`Before the fault, ${countsText(await jobs.settle(label.job))}. A second import does not double them.`);
    throw error;
  }
  for (const message of cautions.values()) remark(`warning: ${message}`);
  if (shared)
    remark(
      `warning: the key (${endpoint.key.join(', ')}) is not unique in this file. Velocity counts the last row of each key.`,
    );
  const { received, published, duplicate, filtered, dead, replaced } = await jobs.settle(label.job);
  if (replaced > 0)
    remark(
      `warning: ${plural(replaced, 'record')} replaced an earlier one with the same key (${endpoint.key.join(', ')}). If each export counts from the start again, add a field such as the time to key, and import all the files into a new source.`,
    );
  return { received, published, duplicate, filtered, dead, unreadable };
}

export const importFile: Command<FileOptions & { format?: TimePattern }> = async (invocation) => {
  const { args, options, signal } = invocation;
  const setup = setUp(invocation);
  const { source, endpoint } = findEndpoint(setup.settings, args[0]);
  const expected = {
    wanted: wantedNames(endpoint),
    unwrap: endpoint.response.records?.read,
    timeFormat: options.format,
  };
  const result = await withInput(args[1] ?? '-', options, (input, hints, progress) =>
    withStore(setup, async (store) => {
      const jobs = new JobClient(store, source, setup.services, signal);
      await jobs.store.checkFormat();
      const pipeline = new Pipeline(endpoint, source.zone, await jobs.store.identityOf(endpoint, source.endpoints));
      const file = await openSpelledFile(input, {
        ...hints,
        ...expected,
        show: (...shown) => pipeline.showSpelling(...shown),
      });
      const counts = await send(file, pipeline, source, endpoint, jobs, progress).finally(() => jobs.close());
      progress.show('Adding up velocity');
      const lacking = new Set<string>();
      await new VelocityFold(jobs.store, source).catchUp(signal, (_, field) => lacking.add(field));
      for (const field of lacking) remark(`warning: velocity cannot count records that lack a readable ${field}.`);
      if ((await storedDays(jobs.store, source)).expired.length > 0) {
        remark(
          `warning: velocity leaves out the days more than velocity.retention before ${source.name}'s newest. Raise velocity.retention, or import an old export into a source of its own.`,
        );
      }
      return counts;
    }),
  );
  const notes = [
    result.dead > 0 && ` See "pickpace dead list ${args[0]}".`,
    result.unreadable > 0 && ` ${plural(result.unreadable, 'row')} could not be read.`,
  ];
  report(options.json, result, () => `${countsText(result)}.${notes.filter(Boolean).join('')}`);
  return result.unreadable > 0 ? 1 : 0;
};
