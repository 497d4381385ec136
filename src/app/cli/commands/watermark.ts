import type { Endpoint, Source } from '../../../base/config/settings.ts';
import { UsageError } from '../../../base/support/errors.ts';
import type { Checkpoint } from '../../../polling/poller/checkpoint.ts';
import { positionText, readPositionText } from '../../../polling/records/position.ts';
import { storedNames } from '../../../store/identity.ts';
import type { Command } from '../invocation.ts';
import { remark, report } from '../output.ts';
import { readPosition, warnOfForgottenKeys } from '../range-job.ts';
import { findEndpoint, type Setup, setUp, withStore } from '../setup.ts';

function reset(setup: Setup, source: Source, endpoint: Endpoint, json: boolean | undefined): Promise<number> {
  return withStore(setup, async (root) => {
    const store = root.source(source.name);
    await store.checkFormat();
    await store.requestWatermark(endpoint.name, '');
    remark(
      'warning: rows that are older than dedup.retention may be published again, and rows removed meanwhile get no delete.',
    );
    report(
      json,
      { watermark: null },
      () => `The next poll of ${source.name}.${endpoint.name} starts where the first did.`,
    );
    return 0;
  });
}

export const watermark: Command<{ set?: string; reset?: boolean }> = (invocation) => {
  const { args, options } = invocation;
  const setup = setUp(invocation);
  const { source, endpoint } = findEndpoint(setup.settings, args[0]);
  const { incremental } = endpoint;
  if (options.reset && options.set !== undefined) throw new UsageError('Give one of --set and --reset.');
  if (options.reset && (incremental || endpoint.syncToken)) return reset(setup, source, endpoint, options.json);
  if (endpoint.syncToken)
    throw new UsageError(`${args[0]} has a sync token, and no watermark. --reset drops the token.`);
  if (!incremental) throw new UsageError(`${args[0]} is not incremental, so it has no watermark.`);
  const wanted = options.set === undefined ? undefined : readPosition('--set', options.set, incremental, source);
  if (wanted !== undefined && incremental.format !== 'number' && wanted > Date.now())
    throw new UsageError('--set must not be in the future.');
  warnOfForgottenKeys('--set', wanted, incremental, source);
  return withStore(setup, async (root) => {
    const store = root.source(source.name);
    await store.checkFormat();
    const [checkpoints, controls] = await Promise.all([store.checkpoints<Checkpoint>(), store.controls()]);
    const before =
      controls.watermarks.get(endpoint.name) ??
      checkpoints.get(storedNames(source.endpoints, checkpoints).get(endpoint.name) ?? '')?.watermark;
    if (wanted === undefined) {
      report(options.json, { watermark: before || null }, () => before || `${args[0]} has no watermark yet.`);
      return 0;
    }
    const text = positionText(wanted, incremental.format);
    await store.requestWatermark(endpoint.name, text);
    if (wanted > (readPositionText(before) ?? Infinity))
      remark(`warning: the rows from ${before} to ${text} will not be read.`);
    report(
      options.json,
      { watermark: text, before: before || null },
      () => `The next poll of ${args[0]} starts from ${text}.`,
    );
    return 0;
  });
};
