import iconv from 'iconv-lite';
import { loadSettings } from '../../../src/base/config/load.ts';
import { fromYaml } from '../../helpers/settings.ts';
import { expect, test } from '../../helpers/world.ts';

const yaml = ({ source = '', endpoint = '', top = '' } = {}) => `sources:
  dc1:
    base_url: http://wms.test
    ${source}
    endpoints:
      picks:
        request: { path: /picks }
        key: [id]
        schema: pick
        ${endpoint}
${top}`;

test('the defaults are those of the manual', () => {
  const { redis, server, sources } = fromYaml(yaml());
  expect([redis.topology.kind, redis.lease, server.port]).toEqual(['embedded', 15_000, 9464]);
  expect(sources[0]).toMatchObject({
    timeout: 15_000,
    maxBody: 2 ** 25,
    pacing: { policy: 'yield', maxConcurrency: 1 },
    endpoints: [{ minInterval: 2000, maxInterval: 300_000, maxInvalid: 0.15 }],
  });
});

test.for([
  [{ source: 'timout: 5s' }, /test.yaml:4\b.*timout.*Did you mean "timeout"/s],
  [{ source: 'timeout: 5' }, /:4\b.*timeout/],
  [{ source: 'pacing: { max_rate: fast }' }, /:4\b.*such as 10\/s/],
  [{ source: 'auth: { type: barer }' }, /:4\b.*bearer/],
  [{ source: 'schedule: { peak: [{ from: "25:00", to: "06:00" }] }' }, /:4\b.*time of day/],
  [{ source: 'headers: { x: "${MISSING}" }' }, /:4\b.*MISSING/],
  [{ endpoint: 'where: "a ==="' }, /:10\b.*where/],
  [{ endpoint: 'paging: { type: offset }' }, /:10\b.*must use \{\{offset\}\}/],
  [{ endpoint: 'fields: { sku_id: sku }' }, /:8\b.*"id" is not among fields/],
  [{ endpoint: 'parent: picks' }, /leads back/],
  [{ endpoint: 'deletes: true\n        incremental: { field: at }' }, /:10\b.*beside incremental/],
  [{ endpoint: 'redact: { name: hash }' }, /redaction_key/],
  [{ endpoint: 'warn_schema: { type: objet }' }, /:10\b.*not valid JSON Schema/],
  [{ endpoint: 'warn_schema: { $ref: "https://schemas.test/a.json" }' }, /nothing is fetched/],
  [{ top: 'sinks: { a: { type: file, path: x, sources: [dc2] } }' }, /:11\b.*no source "dc2"/],
  [{ top: 'sources: {}' }, /:11\b.*twice/],
])('%o is refused with its place and its fix', ([parts, message]) => {
  expect(() => fromYaml(yaml(parts))).toThrow(message);
});

test.for([
  'auth: { type: bearer, token: hunter2-secret',
  'auth: { type: bearer, token: "hunter2\\nsecret" }',
  'timeout: "${SECRET}"',
])('the error for %s shows no secret', (source) => {
  expect(() => fromYaml(yaml({ source }), { SECRET: 'hunter2' })).toThrow(/^(?!.*hunter2)/s);
});

test('variables are filled in after parsing, from the environment and from files', ({ world }) => {
  world.file('token', 'from: #file\n');
  const source = 'headers: { a: "${file:token}", b: "${NONE:-fallback}", c: "$${KEPT}", d: "${ODD}" }';
  const settings = loadSettings(world.file('c.yaml', yaml({ source, top: 'server: { port: "${PORT}" }' })), {
    PORT: '81',
    ODD: '{ "x": [',
  });
  expect(settings.sources[0].headers).toEqual({ a: 'from: #file', b: 'fallback', c: '${KEPT}', d: '{ "x": [' });
  expect(settings.server.port).toBe(81);
  expect(settings.secrets).toContain('from: #file');
});

test.for(['utf-8', 'utf-16le', 'windows-1252'])(
  'a config saved on Windows as %s reads the same',
  (encoding, { world }) => {
    const bytes = iconv.encode(yaml({ endpoint: "where: bin == 'Kühl'" }).replaceAll('\n', '\r\n'), encoding, {
      addBOM: true,
    });
    expect(loadSettings(world.file('c.yaml', bytes)).sources[0].endpoints[0].where.text).toBe("bin == 'Kühl'");
  },
);

test('a sink that partitions outside the key of an endpoint with deletes draws a warning', () => {
  const top = 'sinks: { bus: { type: kafka, brokers: ["k:9092"], topic: t, partition_by: sku_id } }';
  expect(fromYaml(yaml({ endpoint: 'deletes: true', top })).warnings).toEqual([
    expect.stringMatching(/sku_id is not in the key/),
  ]);
});
