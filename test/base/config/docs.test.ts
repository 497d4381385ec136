import { generateKeyPairSync } from 'node:crypto';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { expect, test } from 'vitest';
import { parse, parseAllDocuments } from 'yaml';
import { generatedFiles } from '../../../scripts/generated.ts';
import { fromYaml } from '../../helpers/settings.ts';

const read = (path) => readFileSync(path, 'utf8');
const inFolder = (folder, ending) =>
  readdirSync(folder).flatMap((name) => (name.endsWith(ending) ? [join(folder, name)] : []));
const PAGES = ['README.md', 'CHANGELOG.md', 'CONTRIBUTING.md', ...inFolder('docs', '.md')];
const examples = [
  ...PAGES.flatMap((page) =>
    [...read(page).matchAll(/```yaml\n(.*?)```/gs)].map(([, text], at) => [`example ${at + 1} of ${page}`, text]),
  ),
  ...['config/demo.yaml', ...inFolder('config/presets', '.yaml')].map((path) => [path, read(path)]),
  [
    'the Kubernetes example',
    parseAllDocuments(read('config/kubernetes/pickpace.yaml'))[1].toJS().data['pickpace.yaml'],
  ],
];
const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
const WMS_PRIVATE_KEY = privateKey.export({ type: 'pkcs8', format: 'pem' });
const valueFor = (name) =>
  ({ REDIS_URL: 'redis://redis.test', DATABASE_URL: 'postgres://db.test', WMS_PRIVATE_KEY })[name] ??
  (name.includes('URL') ? 'https://wms.test' : 'a value that is long enough');
const envFor = (text) => Object.fromEntries([...text.matchAll(/\$\{(\w+)/g)].map(([, name]) => [name, valueFor(name)]));
const anchorsOf = (page) =>
  [...read(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

test.for(Object.entries(generatedFiles()))('%s is up to date (npm run reference)', ([path, text]) => {
  expect(read(path)).toBe(text);
});

test.for(examples)("%s passes check, and the editor's schema", ([, text]) => {
  expect(fromYaml(text, envFor(text)).warnings).toEqual([]);
  const ajv = new Ajv2020({ strict: false });
  ajv.validate(JSON.parse(read('config/pickpace.schema.json')), parse(text, { merge: true }));
  expect(ajv.errors).toBeNull();
});

test('a key that is given in another format than PEM is not shown in the error', () => {
  const key = privateKey.export({ type: 'pkcs8', format: 'der' }).toString('base64');
  const text = read('config/presets/netsuite.yaml');
  const load = () => fromYaml(text, { ...envFor(text), WMS_PRIVATE_KEY: key });
  expect(load).toThrow('private_key: cannot read the file that it names');
  expect(load).not.toThrow(key.slice(100, 120));
});

test('every link in the manual, and every runbook link, leads somewhere', () => {
  const inPages = PAGES.flatMap((page) =>
    [...read(page).matchAll(/\]\((?!http)([^)]+)\)/g)].map(([, link]) =>
      link.startsWith('#') ? page + link : join(dirname(page), link),
    ),
  );
  const inAlerts = [...read('config/prometheus/alerts.yml').matchAll(/runbook_url: (.*)/g)].map(([, link]) => link);
  const isBroken = ([path, anchor]) => !existsSync(path) || (anchor && !anchorsOf(path).includes(anchor));
  expect([...inPages, ...inAlerts].filter((link) => isBroken(link.split('#')))).toEqual([]);
});
