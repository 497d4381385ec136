import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';

const PARTS = readdirSync('src');
const files = readdirSync('src', { recursive: true })
  .filter((path) => /\.tsx?$/.test(path))
  .map((path) => ({ path, text: readFileSync(join('src', path), 'utf8') }));
const imports = files.flatMap(({ path, text }) =>
  [...text.matchAll(/(?:from |import\()'(\.[^']+)'/g)].map(([, to]) => ({ from: path, to: join(dirname(path), to) })),
);
const partOf = (path) => path.split('/')[0];
const folderOf = (path) => path.split('/')[1];
const readmeOf = (part) => readFileSync(`src/${part}/README.md`, 'utf8');
const namesIn = (text) => [...text.matchAll(/`(\w+)\/`/g)].map(([, name]) => name);

test('a part imports only the parts that its README names', () => {
  const allowed = (part) => [part, ...namesIn(/^It may import.*/m.exec(readmeOf(part))[0])];
  expect(imports.length).toBeGreaterThan(500);
  expect(imports.filter(({ from, to }) => !allowed(partOf(from)).includes(partOf(to)))).toEqual([]);
});

test('polling, analytics and sinks meet only in the stream, and polling never reads files as people save them', () => {
  const apart = ['polling', 'analytics', 'sinks'];
  const crossings = new Set(imports.map(({ from, to }) => `${partOf(from)} -> ${partOf(to)}`));
  const forbidden = apart.flatMap((from) => apart.filter((to) => to !== from).map((to) => `${from} -> ${to}`));
  expect([...forbidden, 'polling -> files'].filter((crossing) => crossings.has(crossing))).toEqual([]);
});

test("within a part, imports run down its README's table", () => {
  const rowsOf = (part) => [...readmeOf(part).matchAll(/^\|([^|]+)\|/gm)].map(([, cell]) => namesIn(cell));
  const rowOf = (path) => rowsOf(partOf(path)).findIndex((names) => names.includes(folderOf(path)));
  const within = imports.filter(({ from, to }) => partOf(from) === partOf(to) && folderOf(from) !== folderOf(to));
  const layered = within.filter(({ from }) => rowsOf(partOf(from)).flat().length > 0);
  expect(layered.length).toBeGreaterThan(200);
  expect(layered.filter(({ from, to }) => rowOf(from) < 0 || rowOf(to) <= rowOf(from))).toEqual([]);
});

test('a scan and a probe store nothing', () => {
  const stores = /^(store|polling\/(state|ingest))\//;
  expect(imports.filter(({ from, to }) => /^(polling\/scan|setup)\//.test(from) && stores.test(to))).toEqual([]);
});

test("only store/ and each part's own Redis files name a key or send a command", () => {
  const owners = /^(store\/|polling\/state\/|analytics\/velocity\/velocity-store|sinks\/(sink-position|undelivered))/;
  const redis =
    /\bioredis\b|\bkeys\.(of|ofEndpoint|job|velocity)\(|store\.client\b|lease\.write\(|\.(guarded|atomically)\(/;
  expect(files.filter(({ path, text }) => !owners.test(path) && redis.test(text)).map(({ path }) => path)).toEqual([]);
});

test('no file imports itself through others, not even for a type', () => {
  const importsOf = new Map(
    files.map(({ path, text }) => [
      path,
      [...text.matchAll(/from '(\.[^']+)'/g)].map(([, target]) => join(dirname(path), target)),
    ]),
  );
  const isInCircle = (start) => {
    const reached = new Set(importsOf.get(start));
    for (const path of reached) for (const next of importsOf.get(path) ?? []) reached.add(next);
    return reached.has(start);
  };
  expect([...importsOf.keys()].filter(isInCircle)).toEqual([]);
});

test('each folder of tests has its part in src/', () => {
  const folders = readdirSync('test', { withFileTypes: true }).filter((entry) => entry.isDirectory());
  expect(folders.map(({ name }) => name).filter((name) => !PARTS.includes(name))).toEqual(['fixtures', 'helpers']);
});
