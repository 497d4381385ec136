import { printable } from '../../../base/support/text.ts';
import { rest } from '../../../base/support/waiting.ts';
import { eventText } from '../../../sinks/sink.ts';
import { BEFORE_ALL, type RecordEntry } from '../../../store/streams.ts';
import type { Command } from '../invocation.ts';
import { print } from '../output.ts';
import { withTarget } from '../setup.ts';

const BATCH = 1000;

function line({ id, endpoint, op, data }: RecordEntry): string {
  return printable(`${new Date(Number.parseInt(id, 10)).toISOString()}  ${endpoint}  ${op}  ${data}`);
}

export const tail: Command<{ lines: number; follow: boolean }> = (invocation) =>
  withTarget(invocation, async ({ source, endpoint }, store) => {
    const { options, signal } = invocation;
    const state = store.source(source.name);
    const isWanted = (entry: RecordEntry): boolean => !endpoint || entry.endpoint === endpoint.name;
    const show = (entries: RecordEntry[]): void => {
      if (entries.length > 0)
        print(entries.map((entry) => (options.json ? eventText(source.name, entry) : line(entry))).join('\n'));
    };
    const recent = await state.newestRecords(Math.max(options.lines, endpoint ? BATCH : 1));
    let after = recent.at(-1)?.id ?? BEFORE_ALL;
    show(options.lines > 0 ? recent.filter(isWanted).slice(-options.lines) : []);
    while (options.follow && !signal.aborted) {
      // While Redis is away, there is nothing to show.
      const entries = await state
        .recordsAfter(after, BATCH)
        .catch((error: unknown) => (store.connected ? Promise.reject(error) : []));
      show(entries.filter(isWanted));
      after = entries.at(-1)?.id ?? after;
      if (entries.length < BATCH) await rest(200, signal);
    }
    return 0;
  });
