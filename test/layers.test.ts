import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';

// A folder of src/ may import only from those on the lines below its own.
const LAYERS = [
  ['cli'],
  ['server', 'console'],
  ['runtime', 'impact'],
  ['jobs', 'status', 'analysis'],
  ['poller', 'discover', 'slotting'],
  ['probe'],
  ['scan'],
  ['ingest', 'sinks', 'velocity'],
  ['store'],
  ['wms'],
  ['http'],
  ['records', 'pacing'],
  ['config', 'simulator'],
  ['formats'],
  ['time'],
  ['support'],
];
const FORBIDDEN = ['scan -> store', 'scan -> ingest', 'probe -> store', 'probe -> ingest'];

const files = readdirSync('src', { recursive: true })
  .filter((path) => /\.tsx?$/.test(path))
  .map((path) => ({ path, folder: path.split('/')[0], text: readFileSync(join('src', path), 'utf8') }));
const layerOf = (folder) => LAYERS.findIndex((folders) => folders.includes(folder));

test('imports run down the layers', () => {
  const imports = files.flatMap(({ path, folder, text }) =>
    [...text.matchAll(/(?:from |import\()'(\.[^']+)'/g)].map(([, target]) => ({
      path,
      folder,
      to: join(dirname(path), target).split('/')[0],
    })),
  );
  const wrong = imports.filter(
    ({ folder, to }) =>
      to !== folder && (layerOf(folder) < 0 || layerOf(to) <= layerOf(folder) || FORBIDDEN.includes(`${folder} -> ${to}`)),
  );
  expect(imports.length).toBeGreaterThan(500);
  expect(wrong).toEqual([]);
});

test('only store/ names a Redis key or sends a command', () => {
  const redis = /\bioredis\b|\bkeys\.(of|ofEndpoint|job|velocity)\(|store\.client\b|lease\.write\(|\.(guarded|atomically)\(/;
  expect(files.filter(({ folder, text }) => folder !== 'store' && redis.test(text)).map(({ path }) => path)).toEqual([]);
});

test('no file imports itself through others, not even for a type', () => {
  const importsOf = new Map(
    files.map(({ path, text }) => [path, [...text.matchAll(/from '(\.[^']+)'/g)].map(([, target]) => join(dirname(path), target))]),
  );
  const isInCircle = (start) => {
    const reached = new Set(importsOf.get(start));
    for (const path of reached) for (const next of importsOf.get(path) ?? []) reached.add(next);
    return reached.has(start);
  };
  expect([...importsOf.keys()].filter(isInCircle)).toEqual([]);
});

test('each folder of tests has its folder in src/', () => {
  const folders = readdirSync('test', { withFileTypes: true }).filter((entry) => entry.isDirectory());
  expect(folders.map(({ name }) => name).filter((name) => layerOf(name) < 0)).toEqual(['fixtures', 'helpers']);
});
