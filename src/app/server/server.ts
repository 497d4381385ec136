import { type FastifyError, type FastifyInstance, type FastifyReply, type FastifyRequest, fastify } from 'fastify';
import Type from 'typebox';
import { MAX_UPLOAD_BYTES, UPLOAD_TOO_LARGE } from '../../analytics/reports/upload-limit.ts';
import { codeOf, messageOf, OperationalError, UsageError } from '../../base/support/errors.ts';
import { packageFile } from '../../base/support/package.ts';
import { redisProblem } from '../../store/client.ts';
import { causeOf } from '../runtime/replica.ts';
import { refusalOf } from './access.ts';
import { Analysis } from './analysis.ts';
import type { Metrics } from './metrics.ts';
import { openApiDocument } from './openapi.ts';
import { type Backend, Bytes, NotFound, type Route, targetIn } from './route.ts';
import { deadRoutes } from './routes/dead.ts';
import { moveRoutes } from './routes/moves.ts';
import { resyncRoute } from './routes/resync.ts';
import { statusRoutes } from './routes/status.ts';
import { velocityRoutes } from './routes/velocity.ts';

const SAFETY_HEADERS = {
  'content-security-policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'same-origin',
  'cross-origin-resource-policy': 'same-origin',
  'cache-control': 'no-store',
};
/** What a form adds to its files. */
const FORM_BYTES = 4096;
/** Uploads are held in the polling process until they are answered. */
const UPLOAD_BYTES_AT_ONCE = 3 * (MAX_UPLOAD_BYTES + FORM_BYTES);
const CONSOLE_FILES = {
  'index.html': 'text/html',
  'app.js': 'text/javascript',
  'app.css': 'text/css',
  'icon.svg': 'image/svg+xml',
};

const ROUTES: Route[] = [
  ...statusRoutes,
  ...deadRoutes,
  resyncRoute,
  ...velocityRoutes,
  ...moveRoutes,
  {
    method: 'GET',
    path: '/v1/openapi.json',
    summary: 'This document',
    response: Type.Object({}),
    answer: async () => openApiDocument(ROUTES),
  },
];

/** A header holds only ASCII, so the second has the same warnings as a JSON list, with escapes. */
function warningHeaders(messages: string[]): Record<string, string> {
  if (messages.length === 0) return {};
  const escaped = (char: string): string => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return {
    'pickpace-warning': messages.join(' ').replace(/[^ -~]/g, '?'),
    'pickpace-warnings': JSON.stringify(messages).replace(/[^ -~]/g, escaped),
  };
}

let uploadBytesHeld = 0;

/** Refuses before the body is read. */
function admitUpload({ headers }: FastifyRequest, reply: FastifyReply): void {
  const bytes = Math.min(Number(headers['content-length'] ?? Infinity), MAX_UPLOAD_BYTES + FORM_BYTES);
  if (uploadBytesHeld + bytes > UPLOAD_BYTES_AT_ONCE)
    throw new OperationalError('Other uploads are being worked on; try again in a moment');
  uploadBytesHeld += bytes;
  reply.raw.once('close', () => {
    uploadBytesHeld -= bytes;
  });
}

function addRoute(app: FastifyInstance, route: Route, backend: Backend, analysis: Analysis): void {
  const { daemon } = backend;
  const { host } = daemon.settings.server;
  app.route<{ Params: Record<string, string | undefined>; Querystring: Record<string, string | undefined> }>({
    method: route.method,
    url: route.path,
    schema: route.query ? { querystring: route.query } : {},
    ...(route.upload && { bodyLimit: MAX_UPLOAD_BYTES + FORM_BYTES }),
    async onRequest(request, reply) {
      // A reload can change the token, but not the address that is listened on.
      const refusal = refusalOf({ ...daemon.settings.server, host }, request.headers);
      if (refusal?.status === 401) reply.header('www-authenticate', 'Bearer');
      if (refusal) return reply.code(refusal.status).send({ error: refusal.error });
      if (route.upload) admitUpload(request, reply);
    },
    async handler({ params, query, body, headers }, reply) {
      // The response also closes when the daemon stops.
      const closed = new AbortController();
      reply.raw.once('close', () => closed.abort(new OperationalError('The caller has left')));
      const changesNothing = route.method === 'GET' || route.upload !== undefined;
      const result = await route.answer({
        ...backend,
        signal: changesNothing ? closed.signal : backend.signal,
        analysis,
        query,
        target: () => targetIn(daemon, params.source, params.endpoint ?? query.endpoint),
        body: Buffer.isBuffer(body) ? body : undefined,
        contentType: headers['content-type'] ?? '',
        header: (name, value) => void reply.header(name, value),
        warn: (messages) => void reply.headers(warningHeaders([...messages])),
      });
      if (!(result instanceof Bytes)) return result;
      if (result.name) reply.header('content-disposition', `attachment; filename="${result.name}"`);
      return reply.type(result.type).send(result.content);
    },
  });
}

function statusFor(error: FastifyError): number {
  if (error instanceof NotFound) return 404;
  if (error instanceof UsageError) return 400;
  return error instanceof OperationalError || redisProblem(error) ? 503 : (error.statusCode ?? 500);
}

/** Serves the probes, the metrics, the routes and the console. */
export async function startServer(backend: Backend, metrics: Metrics): Promise<FastifyInstance> {
  const { daemon, store, services } = backend;
  const app = fastify({ forceCloseConnections: true, bodyLimit: 1024 });
  // A body is only ever a file, whatever a client says that it sent.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', { parseAs: 'buffer' }, (_request, body, done) => done(null, body));
  app.addHook('onRequest', async (_, reply) => void reply.headers(SAFETY_HEADERS));
  app.setNotFoundHandler((_, reply) =>
    reply.code(404).send({ error: 'There is no such route. See /v1/openapi.json.' }),
  );
  app.setErrorHandler<FastifyError>((error, request, reply) => {
    const status = statusFor(error);
    if (status === 413) return reply.code(status).send({ error: UPLOAD_TOO_LARGE });
    if (status === 500) services.log.error(`${request.method} ${request.routeOptions.url} failed: ${messageOf(error)}`);
    return reply
      .code(status)
      .send({ error: services.secrets.scrub(status === 503 ? causeOf(error) : messageOf(error)) });
  });
  app.get('/healthz', async () => ({ status: 'ok' }));
  app.get('/readyz', async (_, reply) => {
    const trouble = await daemon.unready();
    return trouble
      ? reply.code(503).send({ status: 'unready', error: services.secrets.scrub(trouble) })
      : { status: 'ok' };
  });
  app.get('/metrics', async (_, reply) =>
    reply.type('text/plain; version=0.0.4; charset=utf-8').send(await metrics.text(daemon, store)),
  );
  const analysis = new Analysis();
  for (const route of ROUTES) addRoute(app, route, backend, analysis);
  for (const [name, type] of Object.entries(CONSOLE_FILES)) {
    app.get(name === 'index.html' ? '/' : `/${name}`, (_, reply) =>
      reply.type(`${type}; charset=utf-8`).send(packageFile(`dist/console/${name}`)),
    );
  }
  const { host, port } = daemon.settings.server;
  await app.listen({ host, port }).catch((error: unknown) => {
    throw new OperationalError(
      `Cannot listen on ${host}:${port}: ${codeOf(error) === 'EADDRINUSE' ? 'the port is in use' : messageOf(error)}. Change server.host or server.port.`,
    );
  });
  return app;
}
