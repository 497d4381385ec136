import { cpSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from 'esbuild';
import { withBug } from './planted.ts';

let copies = 0;

/** Builds `entry` from a copy of the project that has one bug in it, in TypeScript or Lua, and hands its exports to `use`. */
export async function withPlanted(bug, entry, use) {
  const folder = resolve(`node_modules/.cache/pickpace/planted-${process.pid}-${copies++}`);
  mkdirSync(folder, { recursive: true });
  for (const part of ['src', 'bench', 'test/helpers', 'config', 'package.json'])
    cpSync(part, `${folder}/${part}`, { recursive: true });
  writeFileSync(`${folder}/${bug.file}`, withBug(bug));
  const outfile = `${folder}/planted.mjs`;
  await build({
    entryPoints: [`${folder}/${entry}`],
    outfile,
    bundle: true,
    packages: 'external',
    platform: 'node',
    format: 'esm',
  });
  try {
    return await use(await import(pathToFileURL(outfile)));
  } finally {
    rmSync(folder, { recursive: true });
  }
}
