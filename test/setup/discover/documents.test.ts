import { buildSchema, graphql } from 'graphql';
import { BASE, expect, iso, reply, test, times } from '../../helpers/world.ts';

const rowsOf = (count) =>
  times(count, (id) => ({ id, sku: `S${id % 9}`, bin: `B${id % 4}`, updatedAt: iso(BASE + id * 60_000) }));
const from = (rows, since) => rows.filter((row) => !(Date.parse(row.updatedAt) < Date.parse(since)));

/** Runs init, and polls twice. Returns how many rows each poll received. */
async function initAndPoll(world, args, env) {
  await world.ok(['init', ...args], env);
  world.file('pickpace.yaml', world.read('pickpace.yaml') + (await world.redisYaml()));
  const poll = async () => (await world.poll(env)).all[0].received;
  return [await poll(), await poll()];
}

const PICK = 'type Pick { id: Int sku: String bin: String updatedAt: String }';
const GRAPHQL = {
  'a connection': {
    schema: `${PICK} type Info { hasNextPage: Boolean endCursor: String } type Picks { nodes: [Pick] pageInfo: Info }
      enum Order { ID_ASC ID_DESC UPDATED_AT_ASC UPDATED_AT_DESC } input Bound { greaterThanOrEqualTo: String equalTo: String lessThan: String }
      input Filter { updatedAt: Bound bin: Bound } type Query { allPicks(first: Int, offset: Int, after: String, orderBy: [Order!], filter: Filter): Picks }`,
    query: `{ allPicks(first: 20, offset: 40, filter: { bin: { equalTo: "B1" }, updatedAt: { lessThan: "${iso(BASE + 1e8)}" } }) { nodes { id sku bin updatedAt } } }`,
    allPicks: (rows, { first, offset = 0, after = 0, orderBy = [], filter }) => {
      const all = from(rows, filter.updatedAt?.greaterThanOrEqualTo).filter(
        ({ bin, updatedAt }) => bin === filter.bin.equalTo && !(updatedAt >= filter.updatedAt?.lessThan),
      );
      const end = Number(after) + offset + first;
      const nodes = (orderBy[0] === 'UPDATED_AT_DESC' ? all.toReversed() : all).slice(end - first, end);
      return { nodes, pageInfo: { hasNextPage: end < all.length, endCursor: String(end) } };
    },
    expected: 600,
  },
  'a plain list': {
    schema: `${PICK} enum Way { asc desc } input Order { updatedAt: Way id: Way } input Bound { _gte: String } input Where { updatedAt: Bound }
      type Query { allPicks(limit: Int, offset: Int, order_by: [Order!], where: Where): [Pick] }`,
    query: 'query Mine { lines: allPicks(limit: 5) { id sku bin updatedAt } }',
    allPicks: (rows, { limit, offset = 0, order_by = [], where }) => {
      const all = from(rows, where?.updatedAt?._gte);
      return (order_by[0]?.updatedAt === 'desc' ? all.toReversed() : all).slice(offset, offset + limit);
    },
    expected: 2400,
  },
};

async function graphqlArgs(world, { schema, query, allPicks }, introspects = true) {
  const [built, rows] = [buildSchema(schema), rowsOf(2400)];
  const wms = await world.serve(({ json }) => {
    if (!introspects && json.query.includes('__schema')) return { errors: [{ message: 'Introspection is off' }] };
    return graphql({
      schema: built,
      source: json.query,
      variableValues: json.variables,
      rootValue: { allPicks: (args) => allPicks(rows, args) },
    });
  });
  return ['--curl', `curl ${wms.url}/graphql --json '${JSON.stringify({ query })}'`];
}

test.concurrent.for(Object.keys(GRAPHQL))(
  'GraphQL with no variables is paged, filtered and ordered: %s',
  async (name, { world }) => {
    const [first, second] = await initAndPoll(world, await graphqlArgs(world, GRAPHQL[name]));
    expect([(await world.ids()).length, first, second < 10]).toEqual([
      GRAPHQL[name].expected,
      expect.any(Number),
      true,
    ]);
    expect(world.read('pickpace.yaml')).toContain('sorted: true');
  },
);

const CAPPED = {
  'inside an argument': {
    schema: `${PICK} input Paging { page: Int pageSize: Int } type Query { allPicks(pagination: Paging): [Pick] }`,
    allPicks: (rows, { pagination: { page = 1, pageSize = 10 } = {} }) =>
      rows.slice((Math.max(1, page) - 1) * pageSize).slice(0, pageSize),
  },
  'beside a cursor that is an object': {
    schema: `${PICK} input Unique { id: Int } type Query { allPicks(take: Int, skip: Int, cursor: Unique): [Pick] }`,
    allPicks: (rows, { take = 100, skip = 0 }) => rows.slice(skip).slice(0, Math.min(100, take)),
  },
};

test.concurrent.for(Object.keys(CAPPED))('GraphQL paging is found %s', async (name, { world }) => {
  await initAndPoll(
    world,
    await graphqlArgs(world, { ...CAPPED[name], query: '{ allPicks { id sku bin updatedAt } }' }),
  );
  expect(await world.ids()).toHaveLength(2400);
});

test.concurrent('a given filter on the creation is kept as it is, and a given offset in brackets starts again', async ({
  world,
}) => {
  const rows = rowsOf(300).map((row) => ({ ...row, madeOn: row.updatedAt }));
  const wms = await world.serve(({ query }) => {
    const listed = from(from(rows, query.made_on__gte), query.updatedAt__gte);
    return {
      results: listed.slice(Number(query['filter[skip]'])).slice(0, Math.min(50, query['filter[limit]'] ?? 50)),
    };
  });
  await initAndPoll(world, ['--url', `${wms.url}/picks?made_on__gte=2001-01-01T00:00:00Z&filter[skip]=40`]);
  expect(await world.ids()).toHaveLength(300);
  expect(world.read('pickpace.yaml')).toMatch(/made_on__gte: "?2001.*updatedAt__gte: "\{\{since/s);
});

test.concurrent('without introspection, an answer as long as a number in the query fails init', async ({ world }) => {
  const run = await world.cli(['init', ...(await graphqlArgs(world, GRAPHQL['a connection'], false))]);
  expect(run).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('has 20 rows, a number that the request holds'),
  });
});

const SWAGGER = `swagger: "2.0"
basePath: /api
securityDefinitions: { key: { type: apiKey, in: header, name: X-Key } }
security: [{ key: [] }]
parameters:
  n: { name: n, in: query, type: integer, maximum: 150, description: Number of results to return }
definitions:
  Line: { properties: { id: { type: integer }, sku: { type: string }, bin: { type: string } } }
paths:
  /picklists: { get: { responses: { 200: { schema: { type: array, items: { properties: { id: { type: integer } } } } } } } }
  /picked:
    get:
      parameters:
        - $ref: "#/parameters/n"
        - { name: at, in: query, type: integer, description: The index from which to start }
        - { name: born, in: query, type: string, format: date-time, description: Created after }
        - { name: t0, in: query, type: string, format: date-time, description: Modified since }
      responses: { 200: { schema: { type: array, items: { $ref: "#/definitions/Line" } } } }
`;

function swaggerServer(world, document = SWAGGER) {
  const rows = rowsOf(400);
  return world.serve(({ path, query: { n = 20, at = 0, t0, born }, headers }) => {
    if (path === '/swagger.yaml') return reply(200, document);
    if (path !== '/api/picked' || headers['x-key'] !== 'key-12345' || n > 150) return reply(403);
    return from(rows, t0 ?? born).slice(Number(at), Number(at) + Number(n));
  });
}

test.concurrent('init --url knows a Swagger document, and takes the list, its parameters and its sign-in from it', async ({
  world,
}) => {
  const args = ['--url', `${(await swaggerServer(world)).url}/swagger.yaml`];
  expect((await world.cli(['init', ...args])).stderr).toContain('export WMS_TOKEN');
  const [, second] = await initAndPoll(world, args, { WMS_TOKEN: 'key-12345' });
  expect([(await world.ids()).length, second < 10]).toEqual([400, true]);
  expect(world.read('pickpace.yaml')).toMatch(/t0: "\{\{since/);
  expect(world.read('pickpace.yaml')).not.toContain('key-12345');
});

test.concurrent('several operations that could be the picks are listed, and one is chosen with --operation', async ({
  world,
}) => {
  const wms = await swaggerServer(world);
  const args = [
    'init',
    '--openapi',
    world.file('api.yaml', `${SWAGGER}  /picks/archive: { get: {} }\n`),
    '--url',
    wms.url,
  ];
  expect(await world.cli(args)).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/GET \/picked.*\n.*GET \/picks\/archive/),
  });
  expect(wms.requests).toEqual([]);
  await world.ok([...args, '--operation', '/picked', '-H', 'X-Key: key-12345']);
});

test.concurrent('a server that takes unknown names for filters is found by the names that it echoes', async ({
  world,
}) => {
  const rows = rowsOf(300);
  const wms = await world.serve(({ query: { $limit = 10, $skip = 0, 'updatedAt[$gte]': since, ...others } }) => {
    const all = Object.keys(others).some((name) => !name.startsWith('$sort')) ? [] : from(rows, since);
    return {
      total: all.length,
      limit: Number($limit),
      skip: Number($skip),
      data: all.slice(Number($skip)).slice(0, Math.min(50, $limit)),
    };
  });
  const [, second] = await initAndPoll(world, ['--url', `${wms.url}/picks`]);
  expect([(await world.ids()).length, second < 10]).toEqual([300, true]);
});

test.concurrent('a throttled answer is waited out and written down, a count of 1 is kept, and ids get a lookup', async ({
  world,
}) => {
  const rows = rowsOf(120).map(({ sku: _, ...row }) => ({ ...row, product_id: row.id % 7 }));
  let throttled = false;
  const wms = await world.serve(({ query: { limit = 30, skip = 0, updated_since: since, count } }) => {
    if (since && !throttled) {
      throttled = true;
      return { detail: 'Too many requests' };
    }
    return count === '1' ? { results: from(rows, since).slice(Number(skip)).slice(0, limit) } : reply(400);
  });
  const [, second] = await initAndPoll(world, ['--url', `${wms.url}/picks?count=1`]);
  expect([(await world.ids()).length, second < 10]).toEqual([120, true]);
  expect(world.read('pickpace.yaml')).toMatch(
    /throttled: .*Too many.*# +product: \{ endpoint: products, key: "product_id"/s,
  );
});

test.concurrent.for([false, true])(
  'a fixed end date does not stay in the request (required: %s)',
  async (isRequired, { world }) => {
    const rows = rowsOf(120);
    const wms = await world.serve(({ query: { date_from: since, date_to: end, limit = 30, offset = 0 } }) => {
      const listed = from(rows, since).filter((row) => !(Date.parse(row.updatedAt) > Date.parse(end)));
      return isRequired && !end ? reply(400) : { results: listed.slice(Number(offset)).slice(0, limit) };
    });
    await initAndPoll(world, [
      '--url',
      `${wms.url}/picks?date_from=${rows[0].updatedAt}&date_to=${rows[90].updatedAt}`,
    ]);
    expect(await world.ids()).toHaveLength(120);
  },
);

test.concurrent('an end within the text of a filter fails init', async ({ world }) => {
  const wms = await world.serve(() => ({ results: rowsOf(9) }));
  const { code, output } = await world.cli(['init', '--url', `${wms.url}/picks?q=updatedAt%20le%202026-03-01`]);
  expect([code, output]).toEqual([1, expect.stringContaining('The request ends at 2026-03-01')]);
});

const PAGINGS = {
  'current_page in the answer': (rows, { page = 1, per_page = 15 }) => ({
    data: rows.slice((Math.max(1, page) - 1) * per_page).slice(0, per_page),
    meta: {
      current_page: Number(page),
      last_page: Math.ceil(rows.length / per_page),
      per_page: Number(per_page),
      total: rows.length,
    },
  }),
  "the last row's id for a cursor": (rows, { starting_after: last = 0, limit = 30 }) => {
    const left = rows.filter(({ id }) => id > last);
    return { data: left.slice(0, Math.min(100, limit)), has_more: left.length > Math.min(100, limit) };
  },
};

test.concurrent.for(Object.keys(PAGINGS))('paging is found: %s', async (name, { world }) => {
  const wms = await world.serve(({ query }) => PAGINGS[name](from(rowsOf(700), query.updated_since), query));
  const [, second] = await initAndPoll(world, ['--url', `${wms.url}/picks`]);
  expect([(await world.ids()).length, second < 10]).toEqual([700, true]);
});
