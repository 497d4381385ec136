// Runs a TypeScript file on Node 20, which cannot read one: node scripts/run-typescript.mjs FILE [ARGUMENTS]
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from 'esbuild';

const [file] = process.argv.splice(2, 1);
const outfile = resolve('node_modules/.cache/pickpace', `${file.replace(/\W/g, '-')}.mjs`);
await build({
  entryPoints: [file],
  outfile,
  bundle: true,
  packages: 'external',
  platform: 'node',
  format: 'esm',
  logLevel: 'warning',
});
await import(pathToFileURL(outfile));
