import type { Command } from '../invocation.ts';
import { report } from '../output.ts';
import { withTarget } from '../setup.ts';

export const pause: Command = (invocation) =>
  withTarget(invocation, async ({ source, endpoint }, store) => {
    await store.source(source.name).pause(endpoint?.name);
    report(invocation.options.json, { paused: true }, () => `${invocation.args[0]} is paused.`);
    return 0;
  });

export const resume: Command = (invocation) =>
  withTarget(invocation, async ({ source, endpoint }, store) => {
    await store.source(source.name).resume(
      endpoint?.name,
      source.endpoints.map(({ name }) => name),
    );
    report(invocation.options.json, { paused: false }, () => `${invocation.args[0]} is resumed.`);
    return 0;
  });
