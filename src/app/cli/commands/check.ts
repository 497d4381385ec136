import { messageOf, OperationalError } from '../../../base/support/errors.ts';
import { plural } from '../../../base/support/units.ts';
import { previewEdits } from '../../runtime/edits.ts';
import type { Command } from '../invocation.ts';
import { remark, report } from '../output.ts';
import { type Setup, setUp, withStoreIfThere } from '../setup.ts';

/** Null where Redis cannot be asked, which does not make the config wrong. */
async function effectsOf(setup: Setup): Promise<string[] | null> {
  const { settings, services } = setup;
  try {
    return (await withStoreIfThere(setup, (store) => previewEdits(settings, store, services.clock.now()))) ?? [];
  } catch (error) {
    if (!(error instanceof OperationalError)) throw error;
    remark(services.secrets.scrub(`The config was not compared with the stored state. ${messageOf(error)}`));
    return null;
  }
}

export const check: Command<{ offline?: boolean }> = async (invocation) => {
  const { configPath, options } = invocation;
  const setup = setUp(invocation);
  const { sources, sinks, warnings } = setup.settings;
  const counts = {
    source: sources.length,
    endpoint: sources.flatMap((source) => source.endpoints).length,
    sink: sinks.length,
  };
  for (const warning of warnings) remark(`warning: ${warning}`);
  const effects = options.offline ? null : await effectsOf(setup);
  const contents = Object.entries(counts).map(([noun, count]) => plural(count, noun));
  report(
    options.json,
    { sources: counts.source, endpoints: counts.endpoint, sinks: counts.sink, warnings, effects },
    () => [`${configPath} is valid: ${contents.join(', ')}.`, ...(effects ?? [])].join('\n'),
  );
  return 0;
};
