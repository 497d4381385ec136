import { readFileSync } from 'node:fs';
import { startPostgres } from '../../helpers/postgres.ts';
import { expect, test } from '../../helpers/world.ts';

const BLOCKS = [...readFileSync('docs/getting-started.md', 'utf8').matchAll(/```(\w+)\n(.*?)```/gs)];

/** Figures, ids and codes differ from run to run. */
const shapeOf = (text) => text.replace(/\b[A-Z]+-[\d-]+|\b\w*\d[\w.,]*|"[A-Z]+"/g, '#').replace(/ +/g, ' ');

function patched(yaml, diff) {
  const lines = diff.split('\n').slice(0, -1);
  const before = lines
    .filter((line) => line.startsWith(' '))
    .map((line) => `${line.slice(1)}\n`)
    .join('');
  expect(yaml).toContain(before);
  return yaml.replace(before, () => lines.map((line) => `${line.slice(1)}\n`).join(''));
}

test('the commands of Getting started print what it shows', async ({ world }) => {
  const [, origin] = await world.spawn([...world.command, 'simulate', '--port', 0]).says(/ at (http\S+)/);
  const env = { DATABASE_URL: (await startPostgres(world)).url };
  const pickpace = `pickpace() { ${world.command.map((word) => `'${word}'`).join(' ')} "$@"; }`;
  let printed = '';
  for (const [, kind, text] of BLOCKS) {
    if (kind === 'diff') world.file('pickpace.yaml', patched(world.read('pickpace.yaml'), text));
    if (kind === 'sh') {
      const script = `${pickpace}\n${text.replaceAll('http://127.0.0.1:8080', origin)}`;
      const run = await world.spawn(['sh', '-ec', script], { env }).ended;
      expect(run.code, run.output).toBe(0);
      printed = shapeOf(run.stdout);
    }
    for (const line of kind === 'text' ? text.split('\n') : [])
      expect(printed).toContain(shapeOf(line.replace('…', '')));
  }
});
