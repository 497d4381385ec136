import { Ajv2020 } from 'ajv/dist/2020.js';
import { expect, pick, picks, test } from '../support/world.ts';

test('every route answers as the OpenAPI document says', async ({ world }) => {
  await world.configure(await world.serve(() => ({ rows: [...picks(3), pick(4, { sku_id: '' })] })), { velocity: 'picks' });
  const daemon = await world.start();
  await world.published(3);
  const { paths } = await daemon.get('/v1/openapi.json');
  expect(Object.keys(paths)).toEqual(
    expect.arrayContaining(['/v1/status', '/v1/sources/{source}/velocity', '/v1/sources/{source}/endpoints/{endpoint}/pause']),
  );
  for (const [path, operations] of Object.entries(paths)) {
    const [[method, { responses }]] = Object.entries(operations);
    const response = await fetch(daemon.origin + path.replace('{source}', 'dc1').replace('{endpoint}', 'picks'), { method });
    const ajv = new Ajv2020({ strict: false });
    ajv.validate(responses[200].content['application/json'].schema, await response.json());
    expect([path, response.status, ajv.errors]).toEqual([path, 200, null]);
  }
});
