import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from 'esbuild';
import { READING_BUGS, withBug } from '../planted.ts';

/** `runList`, built from the source with one bug planted in it. */
export async function runnerWith(name) {
  const bug = READING_BUGS[name];
  if (!bug) throw new Error(`--plant takes all, or one of: ${Object.keys(READING_BUGS).join(', ')}.`);
  const outfile = resolve(`node_modules/.cache/pickpace/lists-${name}.mjs`);
  const contents = withBug(bug);
  let planted = false;
  const load = () => {
    planted = true;
    return { contents, loader: 'ts' };
  };
  const setup = (bundler) => bundler.onLoad({ filter: new RegExp(`${bug.file}$`) }, load);
  const options = { bundle: true, packages: 'external', platform: 'node', format: 'esm' };
  await build({ ...options, entryPoints: ['bench/lists/run.ts'], outfile, plugins: [{ name, setup }] });
  if (!planted) throw new Error(`The generated lists do not run ${bug.file}.`);
  return (await import(pathToFileURL(outfile))).runList;
}
