// Installs the dependencies where they are missing or out of date, so that a fresh clone needs one command.
// With --build it also builds.
import { spawnSync } from 'node:child_process';
import { statSync } from 'node:fs';

const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

if (
  !changedAt('node_modules/esbuild') ||
  changedAt('node_modules/.package-lock.json') < changedAt('package-lock.json')
) {
  const args = ['ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund'];
  const { status } = spawnSync('npm', args, { stdio: ['ignore', 2, 2], shell: process.platform === 'win32' });
  if (status !== 0) process.exit(status ?? 1);
}
if (process.argv.includes('--build')) await import('./build.mjs');
