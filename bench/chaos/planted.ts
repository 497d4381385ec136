import { execFileSync } from 'node:child_process';
import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';

/** Bugs that the fault run must catch, or it proves nothing. */
export const PLANTED = {
  'no-fence': {
    file: 'src/store/lua/commit.lua',
    from: "if token ~= ARGV[1] then return 'fenced' end\nif lastCommit ~= ARGV[2] then return 'rewound' end",
    to: 'if token ~= ARGV[1] then ARGV[2] = lastCommit - 1 end',
  },
  'early-watermark': {
    file: 'src/poller/poll.ts',
    from: 'await readRange(range, keeper);',
    to: 'await readRange(range, keeper).finally(() => range.reached !== undefined && keeper.advance(range.reached));',
  },
};

/** Builds a copy of the project with one bug in it, and returns its command. */
export function buildWith({ file, from, to }, folder) {
  for (const part of ['src', 'config', 'package.json', 'tsconfig.json']) cpSync(part, join(folder, part), { recursive: true });
  symlinkSync(resolve('node_modules'), join(folder, 'node_modules'));
  const text = readFileSync(file, 'utf8');
  if (!text.includes(from)) throw new Error(`${file} no longer holds the code that this bug replaces.`);
  writeFileSync(join(folder, file), text.replace(from, to));
  execFileSync(process.execPath, [resolve('scripts/build.mjs')], { cwd: folder });
  return [process.execPath, join(folder, 'dist/cli/main.js')];
}
