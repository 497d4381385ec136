import { UsageError } from '../../../base/support/errors.ts';
import { formatTable } from '../../../base/support/table.ts';
import { EVIDENCE_TEXT } from '../../../polling/poller/evidence-text.ts';
import { runOnce } from '../../runtime/once.ts';
import type { Command } from '../invocation.ts';
import { remark, report } from '../output.ts';
import { setUp, withStore } from '../setup.ts';

const once: Command<{ strict?: boolean }> = async (invocation) => {
  const setup = setUp(invocation, true);
  const { settings, services, signal } = setup;
  for (const warning of settings.warnings) services.log.warn(warning);
  const { endpoints, problems } = await withStore(setup, (store) => runOnce(settings, store, services, signal));
  const scrub = (text: string): string => services.secrets.scrub(text);
  const results = endpoints.map((result) => ({ ...result, detail: result.detail && scrub(result.detail) }));
  const columns = [
    'source',
    'endpoint',
    'result',
    'received',
    'published',
    'known',
    'filtered',
    'rejected',
    'poll',
    'detail',
  ];
  const rows = results.map((result) => ({
    ...result,
    known: result.duplicate,
    rejected: result.dead,
    poll: result.evidence && EVIDENCE_TEXT[result.evidence],
  }));
  report(invocation.options.json, { endpoints: results, problems: problems.map(scrub) }, () =>
    formatTable(columns, rows),
  );
  for (const problem of problems) remark(scrub(problem));
  const madeDeadLetters = endpoints.some(({ result, dead }) => dead > 0 || result === 'invalid');
  return problems.length > 0 ||
    endpoints.some(({ result }) => result === 'failed') ||
    (invocation.options.strict && madeDeadLetters)
    ? 1
    : 0;
};

export const run: Command<{ once?: boolean; strict?: boolean }> = async (invocation) => {
  if (invocation.options.strict && !invocation.options.once) throw new UsageError('--strict works only with --once.');
  if (invocation.options.once) return once(invocation);
  const { runDaemon } = await import('../daemon.ts');
  await runDaemon(invocation);
  return 0;
};
