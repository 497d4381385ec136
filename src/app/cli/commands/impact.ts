import { closeSync, existsSync, openSync, rmSync, writeFileSync } from 'node:fs';
import type { Source } from '../../../base/config/settings.ts';
import { fileProblem, OperationalError, UsageError } from '../../../base/support/errors.ts';
import { formatDuration, SECOND } from '../../../base/support/units.ts';
import { MIN_PAIRS } from '../../../polling/impact/comparison.ts';
import { logMeter, type Meter, urlMeter } from '../../../polling/impact/meters.ts';
import { loadText, pageOf } from '../../../polling/impact/page.ts';
import { runTrial } from '../../../polling/impact/trial.ts';
import { openAccessLog } from '../../../polling/wms/access-log/watch.ts';
import type { Store } from '../../../store/store.ts';
import type { Command } from '../invocation.ts';
import { Progress, remark, report } from '../output.ts';
import { type Setup, withTarget } from '../setup.ts';

interface Options {
  for: number;
  block: number;
  url?: string;
  html?: string;
}

function meterFor(source: Source, url: string | undefined, store: Store, { services }: Setup): Meter {
  if (url !== undefined && URL.parse(url, source.baseUrl.href)?.origin !== source.baseUrl.origin)
    throw new UsageError("--url must lie on base_url's origin, since it is sent with the source's credentials.");
  if (url !== undefined) return urlMeter(source, url, store.tokens, services);
  const log = openAccessLog(source);
  if (!log)
    throw new UsageError(
      `${source.name} has no pacing.access_log. Set it, or give --url with a request like a scanner's.`,
    );
  return logMeter(log);
}

/** Leaves the file as it was. */
function tryToWrite(path: string): void {
  const existed = existsSync(path);
  closeSync(openSync(path, 'a'));
  if (!existed) rmSync(path);
}

function checkOptions({ for: length, block, html }: Options): void {
  if (block < SECOND) throw new UsageError('--block must be at least 1s.');
  if (length < 2 * MIN_PAIRS * block) throw new UsageError(`--for must be at least ${2 * MIN_PAIRS} times --block.`);
  try {
    if (html) tryToWrite(html);
  } catch (error) {
    throw new UsageError(`Cannot write ${html}: ${fileProblem(error)}.`);
  }
}

export const impact: Command<Options> = (invocation) => {
  const { options, signal } = invocation;
  checkOptions(options);
  return withTarget(
    { ...invocation, offline: options.url === undefined },
    async ({ source, endpoint }, store, setup) => {
      if (endpoint) throw new UsageError(`Name only the source, ${source.name}. Its endpoints share one budget.`);
      const { group } = source.pacing;
      const others = setup.settings.sources.filter(
        (other) => other !== source && group !== undefined && other.pacing.group === group,
      );
      const stores = [source, ...others].map(({ name }) => store.source(name));
      const meter = meterFor(source, options.url, store, setup);
      const progress = new Progress();
      const onProgress = (share: number): void => progress.show('Measuring', Math.max(0, share));
      const trial = { source, stores, meter, length: options.for, block: options.block, signal, onProgress };
      const busy = (): never => {
        throw new OperationalError(`Another "pickpace impact" is measuring ${source.name}.`);
      };
      let hasBegun = false;
      const result = await store.tokens
        .exclusively(`impact:${group ?? source.name}`, AbortSignal.timeout(4 * SECOND), () => {
          hasBegun = true;
          remark(
            `Measuring for ${formatDuration(options.for)}. Polling rests for half of that time, so the data is older than usual.`,
          );
          return runTrial(trial);
        })
        .catch((error: unknown) => (hasBegun ? Promise.reject(error) : busy()))
        .finally(() => meter.close());
      progress.clear();
      for (const warning of result.warnings) remark(`warning: ${warning}`);
      report(
        options.json,
        result,
        () => `${result.summary}\n${result.scans.toLocaleString('en-US')} scans were compared. ${loadText(result)}`,
      );
      if (options.html) writeFileSync(options.html, pageOf(result));
      return result.scans > 0 && result.requests > 0 ? 0 : 1;
    },
  );
};
