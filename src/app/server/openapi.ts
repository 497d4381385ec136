import { VERSION } from '../../base/support/package.ts';
import type { Route } from './route.ts';

const json = (schema: object): object => ({ 'application/json': { schema } });
const FAILURE = {
  description: 'What went wrong',
  content: json({ type: 'object', required: ['error'], properties: { error: { type: 'string' } } }),
};

function operationOf({ path, summary, query, upload, response }: Route): object {
  const inPath = [...path.matchAll(/:(\w+)/g)].map(([, name]) => ({
    name,
    in: 'path',
    required: true,
    schema: { type: 'string' },
  }));
  const inQuery = Object.entries(query?.properties ?? {}).map(([name, schema]) => ({ name, in: 'query', schema }));
  const csv = query?.properties.format && {
    'text/csv': { schema: { type: 'string' } },
    'application/vnd.openxmlformats-officedocument.spreadsheetml.sheet': {},
  };
  return {
    summary,
    parameters: [...inPath, ...inQuery],
    ...(upload && {
      requestBody: { description: upload, required: true, content: { 'application/octet-stream': {} } },
    }),
    responses: { 200: { description: summary, content: { ...json(response), ...csv } }, default: FAILURE },
  };
}

export function openApiDocument(routes: Route[]): object {
  const paths: Record<string, object> = {};
  for (const route of routes) {
    const path = route.path.replace(/:(\w+)/g, '{$1}');
    paths[path] = { ...paths[path], [route.method.toLowerCase()]: operationOf(route) };
  }
  return {
    openapi: '3.1.0',
    info: { title: 'Pickpace', version: VERSION },
    security: [{ token: [] }, {}],
    components: { securitySchemes: { token: { type: 'http', scheme: 'bearer' } } },
    paths,
  };
}
