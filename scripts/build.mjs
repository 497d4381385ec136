// Builds the command and the console into dist/.
import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';

// Every other library is installed as usual. TypeBox is bundled because loading its many files takes a quarter of a second.
const BUNDLED = ['typebox', 'preact', 'uplot'];
const { dependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
const common = { bundle: true, format: 'esm', logLevel: 'warning' };

rmSync('dist', { recursive: true, force: true });
await build({
  ...common,
  entryPoints: { main: 'src/app/cli/main.ts', analysis: 'src/analytics/reports/process.ts' },
  outdir: 'dist/cli',
  splitting: true,
  external: Object.keys(dependencies),
  platform: 'node',
  target: 'node20',
});
chmodSync('dist/cli/main.js', 0o755);

await build({
  ...common,
  entryPoints: { index: 'src/store/event-reader.ts' },
  outdir: 'dist',
  packages: 'external',
  platform: 'node',
});
const declarations = [
  '--noEmit',
  'false',
  '--noCheck',
  '--declaration',
  '--emitDeclarationOnly',
  '--rootDir',
  'src',
  '--outDir',
  'dist/types',
];
execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', ...declarations], { stdio: 'inherit' });
cpSync('dist/types/store/event-reader.d.ts', 'dist/index.d.ts');
rmSync('dist/types', { recursive: true });

await build({
  ...common,
  entryPoints: { app: 'src/app/console/main.tsx' },
  outdir: 'dist/console',
  minify: true,
  target: 'es2022',
});
for (const file of ['index.html', 'icon.svg']) cpSync(`src/app/console/${file}`, `dist/console/${file}`);

const licences = BUNDLED.map((name) => {
  const file = readdirSync(`node_modules/${name}`).find((each) => /^licen[sc]e/i.test(each));
  return `${name}\n\n${readFileSync(`node_modules/${name}/${file}`, 'utf8')}`;
});
writeFileSync('dist/BUNDLED-LICENSES.txt', licences.join('\n\n'));
