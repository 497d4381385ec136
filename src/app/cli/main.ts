#!/usr/bin/env node
import { setMaxListeners } from 'node:events';
import { setFlagsFromString } from 'node:v8';
import { CommanderError } from 'commander';
import { codeOf, messageOf, OperationalError, UsageError } from '../../base/support/errors.ts';
import { Secrets } from '../../base/support/secrets.ts';
import { remark } from './output.ts';
import { createProgram } from './program.ts';

// On a large machine V8 lets the heap grow to four times what is live before it collects.
setFlagsFromString('--heap-growing-percent=100');

const OFFLINE_COMMANDS = ['status', 'tail', 'velocity', 'moves', 'pause', 'resume', 'list', 'purge'];

const secrets = new Secrets();
const stopping = new AbortController();
setMaxListeners(0, stopping.signal);

function exitCodeFor(error: unknown): number {
  // Commander has printed its own message.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  const expected = error instanceof OperationalError || error instanceof UsageError;
  remark(
    secrets.scrub(expected || !(error instanceof Error) ? messageOf(error) : `Pickpace has met a bug: ${error.stack}`),
  );
  return error instanceof UsageError ? 2 : 1;
}

for (const name of ['SIGINT', 'SIGTERM']) {
  process.on(name, () => {
    // A second Ctrl-C does not wait. npm passes one on, so a repeated signal counts only after a moment.
    setTimeout(() => process.on('SIGINT', () => process.exit(1)), 500).unref();
    stopping.abort(new OperationalError('Interrupted.'));
  });
}
// The reader of a pipe, such as head, has seen enough.
process.stdout.on('error', (error) => process.exit(codeOf(error) === 'EPIPE' ? 0 : 1));
process.stderr.on('error', () => undefined);
process.on('uncaughtException', (error) => process.exit(exitCodeFor(error)));

let exitCode = 0;
try {
  await createProgram(async (load, command) => {
    const { config, ...options } = command.optsWithGlobals<{ config?: string }>();
    const configPath = config ?? (process.env.PICKPACE_CONFIG || 'pickpace.yaml');
    const offline = OFFLINE_COMMANDS.includes(command.name());
    exitCode = await (await load())({
      args: command.args,
      options: options as never,
      configPath,
      offline,
      secrets,
      signal: stopping.signal,
    });
  }).parseAsync();
} catch (error) {
  exitCode = exitCodeFor(error);
}
// A library's idle timer must not keep a finished command alive.
process.stdout.write('', () => process.exit(exitCode));
