// The entry of an analysis process.
// It does one task at a time for the daemon that started it, and ends with that daemon.
import { FormatError } from '../../base/decode/limits.ts';
import { messageOf, OperationalError, UsageError } from '../../base/support/errors.ts';
import { ignore } from '../../base/support/waiting.ts';
import { Zone } from '../../base/time/zone.ts';
import { redisProblem } from '../../store/client.ts';
import { Store } from '../../store/store.ts';
import { answer } from './answer.ts';
import { exportOf } from './export.ts';
import type { PackedReport, Task, TaskResult } from './task.ts';

let store: Store | undefined;

async function run(task: Task): Promise<PackedReport> {
  if (task.kind === 'export') {
    const { request, report } = task;
    return { ...report, body: await exportOf(request, { ...report, body: JSON.parse(report.body.toString()) }) };
  }
  const { name, velocity, zone } = task.source;
  store ??= Store.attach(task.redis, task.socket);
  await store.connection(new AbortController().signal);
  const report = await answer(
    store.source(name),
    { name, velocity, schedule: { zone: Zone.named(zone) ?? Zone.UTC } },
    task.question,
  );
  return { ...report, body: Buffer.from(JSON.stringify(report.body) ?? '') };
}

function failure(error: unknown): TaskResult {
  if (error instanceof UsageError || error instanceof FormatError) return { error: error.message, blame: 'usage' };
  const problem = error instanceof OperationalError ? error.message : redisProblem(error);
  return problem ? { error: problem, blame: 'operational' } : { error: messageOf(error), blame: 'bug' };
}

process.on('message', async (task: Task) => {
  const outcome = await run(task).then((report) => ({ report }), failure);
  process.send?.(outcome);
});
process.on('disconnect', () => process.exit());
// A terminal sends these to the daemon's whole process group.
for (const signal of ['SIGINT', 'SIGHUP']) process.on(signal, ignore);
