import { loadSettings } from '../../config/load.ts';
import { plural } from '../../support/units.ts';
import type { Command } from '../invocation.ts';
import { remark, report } from '../output.ts';

export const check: Command = async ({ configPath, options }) => {
  const { sources, sinks, warnings } = loadSettings(configPath);
  const counts = { source: sources.length, endpoint: sources.flatMap((source) => source.endpoints).length, sink: sinks.length };
  for (const warning of warnings) remark(`warning: ${warning}`);
  const result = { sources: counts.source, endpoints: counts.endpoint, sinks: counts.sink, warnings };
  report(
    options.json,
    result,
    () =>
      `${configPath} is valid: ${Object.entries(counts)
        .map(([noun, count]) => plural(count, noun))
        .join(', ')}.`,
  );
  return 0;
};
