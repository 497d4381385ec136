import { execFileSync } from 'node:child_process';
import { cpSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';

import { withBug } from '../planted.ts';

/** Builds a copy of the project with one bug in it, and returns its command. */
export function buildWith(bug, folder) {
  for (const part of ['src', 'config', 'package.json', 'tsconfig.json'])
    cpSync(part, join(folder, part), { recursive: true });
  symlinkSync(resolve('node_modules'), join(folder, 'node_modules'));
  writeFileSync(join(folder, bug.file), withBug(bug));
  execFileSync(process.execPath, [resolve('scripts/build.mjs')], { cwd: folder });
  return [process.execPath, join(folder, 'dist/cli/main.js')];
}
