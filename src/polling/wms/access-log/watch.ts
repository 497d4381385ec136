import type { Source } from '../../../base/config/settings.ts';
import type { Services } from '../../../base/support/services.ts';
import { SECOND } from '../../../base/support/units.ts';
import { rest, type Tasks } from '../../../base/support/waiting.ts';
import type { Limiter } from '../limiter.ts';
import { AccessLog } from './access-log.ts';

const READ_EVERY_MS = SECOND;

export function openAccessLog({ pacing, headers }: Source): AccessLog | undefined {
  const [, userAgent] = Object.entries(headers).find(([name]) => name.toLowerCase() === 'user-agent') ?? [];
  return pacing.accessLog && new AccessLog(pacing.accessLog, userAgent === undefined ? undefined : String(userAgent));
}

/** Keeps the scheduler told of what `pacing.access_log` shows. */
export function watchAccessLog(source: Source, limiter: Limiter, { log, clock }: Services, tasks: Tasks): void {
  const accessLog = openAccessLog(source);
  const { scanners } = limiter.scheduler;
  if (!accessLog || !scanners) return;
  tasks.start('access log', async (signal) => {
    for (; !signal.aborted; await rest(READ_EVERY_MS, signal)) {
      scanners.observe(await accessLog.read(), clock.now());
      const { problem } = accessLog;
      if (problem && problem !== scanners.problem)
        log.warn(`pacing.access_log is not used, so only our own latency counts: ${problem}.`);
      scanners.problem = problem;
      limiter.review();
    }
    await accessLog.close();
  });
}
