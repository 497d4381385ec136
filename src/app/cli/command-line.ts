import { realpathSync } from 'node:fs';
import { dirname } from 'node:path';
import { quote } from 'shell-quote';
import { packagePath } from '../../base/support/package.ts';
import { programsOnPath } from '../../base/support/programs.ts';

/** Whether typing `pickpace` in another terminal starts this very program. */
function isOnPath(program: string): boolean {
  // npm adds these folders for its own scripts only.
  return programsOnPath('pickpace').some(
    (path) => !/node_modules[\\/]\.bin$/.test(dirname(path)) && realpathSync(path) === program,
  );
}

/** A command that can be pasted into a shell as it is printed, however Pickpace was installed. */
export function commandLine(...args: string[]): string {
  const program = realpathSync(packagePath('dist/cli/main.js'));
  return quote([...(isOnPath(program) ? ['pickpace'] : ['node', program]), ...args]);
}
