import { Ajv2020 } from 'ajv/dist/2020.js';
import { expect, pick, picks, test } from '../../helpers/world.ts';

test('every route answers as the OpenAPI document says', async ({ world }) => {
  const slots = `location_code,distance\n${pick(1).location_code},9\nFRONT,1\n`;
  await world.configure(
    await world.serve(() => ({ rows: [...picks(3), pick(4, { sku_id: '' })] })),
    { velocity: 'picks' },
    { velocity: { slots: world.file('slots.csv', slots) } },
  );
  const daemon = await world.start();
  await world.published(3);
  const { paths } = await daemon.get('/v1/openapi.json');
  expect(Object.keys(paths)).toEqual(
    expect.arrayContaining([
      '/v1/status',
      '/v1/sources/{source}/velocity',
      '/v1/sources/{source}/endpoints/{endpoint}/pause',
    ]),
  );
  const calls = Object.entries(paths).flatMap(([path, operations]) =>
    Object.entries(operations).map((each) => [path, ...each]),
  );
  for (const [path, method, { responses, requestBody }] of calls) {
    const query = path.endsWith('/sku') ? `?id=${pick(1).sku_id}` : '';
    const url = daemon.origin + path.replace('{source}', 'dc1').replace('{endpoint}', 'picks') + query;
    const response = await fetch(url, { method, body: requestBody && slots });
    const ajv = new Ajv2020({ strict: false });
    ajv.validate(responses[200].content['application/json'].schema, await response.json());
    expect([path, response.status, ajv.errors]).toEqual([path, 200, null]);
  }
});
