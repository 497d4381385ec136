import { once } from 'node:events';
import { createServer } from 'node:https';
import { connect } from 'node:net';
import { RedisServer } from '../../helpers/redis.ts';
import { expect, picks, reply, test, until } from '../../helpers/world.ts';

const TLS = { ca: 'cert.pem', cert: 'cert.pem', key: 'key.pem' };

/** One self-signed certificate serves as the authority, the server and the client. */
async function certify(world) {
  const options =
    '-x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=wms -addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out cert.pem';
  const { code, output } = await world.spawn(['openssl', 'req', ...options.split(' ')]).ended;
  expect(code, output).toBe(0);
  const pems = { ca: world.read('cert.pem'), cert: world.read('cert.pem'), key: world.read('key.pem') };
  return async (handler) => {
    const server = await world.serve(handler, {
      create: (listener) => createServer({ ...pems, requestCert: true }, listener),
    });
    return { ...server, url: `https://127.0.0.1:${server.port}` };
  };
}

test('a WMS and a webhook with a private authority need it, and the client certificate', async ({ world }) => {
  const serveSecurely = await certify(world);
  const [wms, hook] = [await serveSecurely(() => ({ rows: picks(2) })), await serveSecurely(() => reply(204))];
  await world.configure(wms);
  expect((await world.tryPoll()).detail).toMatch(/TLS failed.*tls.ca/);
  await world.configure(wms, {}, { tls: { ca: TLS.ca } });
  expect((await world.tryPoll()).result).toBe('failed');
  await world.configure(wms, {}, { tls: TLS }, { sinks: { hook: { type: 'webhook', url: hook.url, tls: TLS } } });
  await world.poll();
  expect(hook.requests.flatMap(({ json }) => json)).toHaveLength(2);
});

test('HTTPS_PROXY carries a tunnel, with the same certificates', async ({ world }) => {
  const wms = await (await certify(world))(() => ({ rows: picks(2) }));
  const proxy = await world.serve(() => reply(400));
  const tunnels = [];
  proxy.server.on('connect', async ({ url, headers }, client) => {
    tunnels.push([url, headers['proxy-authorization']]);
    const far = connect(wms.port, '127.0.0.1').on('error', () => {});
    await once(far, 'connect');
    client.on('error', () => {}).write('HTTP/1.1 200 OK\r\n\r\n');
    client.pipe(far).pipe(client);
  });
  await world.configure(wms, {}, { tls: TLS });
  await world.ok(['run', '--once'], {
    HTTPS_PROXY: proxy.url.replace('//', '//me:pass@'),
    https_proxy: undefined,
    no_proxy: '',
  });
  expect(tunnels).toEqual([[`127.0.0.1:${wms.port}`, `Basic ${btoa('me:pass')}`]]);
  expect(await world.ids()).toEqual([1, 2]);
});

test('Redis over TLS', async ({ world }) => {
  await certify(world);
  const files = Object.entries({ 'ca-cert': TLS.ca, cert: TLS.cert, key: TLS.key }).flatMap(([name, file]) => [
    `--tls-${name}-file`,
    world.path(file),
  ]);
  const redis = await RedisServer.start(world, files, (port) => ['--port', 0, '--tls-port', port]);
  const wms = await world.serve(() => ({ rows: picks(2) }));
  await world.configure(wms, {}, {}, { redis: { url: `rediss://${redis.address}`, tls: TLS } });
  expect((await world.poll()).published).toBe(2);
  await world.configure(wms, {}, {}, { redis: { url: `rediss://${redis.address}` } });
  await expect(world.poll()).rejects.toThrow(/Cannot reach Redis.*self.signed/);
});

test('a certificate that names only a host serves one server, which is sent that name, and a Cluster', async ({
  world,
}) => {
  const options =
    '-x509 -newkey rsa:2048 -nodes -subj /CN=redis -addext subjectAltName=DNS:localhost -keyout key.pem -out cert.pem';
  await world.spawn(['openssl', 'req', ...options.split(' ')]).ended;
  const files = Object.entries({ 'ca-cert': TLS.ca, cert: TLS.cert, key: TLS.key }).flatMap(([name, file]) => [
    `--tls-${name}-file`,
    world.path(file),
  ]);
  const cluster = ['--tls-cluster', 'yes', '--cluster-enabled', 'yes', '--cluster-announce-ip', '127.0.0.1'];
  const { port } = await RedisServer.start(world, [...files, ...cluster], (port) => ['--port', 0, '--tls-port', port]);
  const cli = (...words) =>
    world.spawn(['redis-cli', '-p', port, '--tls', '--insecure', '--cert', TLS.cert, '--key', TLS.key, ...words]).ended;
  await cli('cluster', 'addslots', ...Array.from({ length: 16_384 }, (_, slot) => slot));
  await until(async () => (await cli('cluster', 'info')).stdout.includes('cluster_state:ok'));
  const wms = await world.serve(() => ({ rows: picks(2) }));
  await world.configure(wms, {}, {}, { redis: { cluster: { nodes: [`localhost:${port}`] }, tls: TLS } });
  expect((await world.poll()).published).toBe(2);

  const names = [];
  const SNICallback = (name, done) => done(new Error(`${names.push(name)}`));
  const listener = await world.serve(() => reply(400), { create: () => createServer({ SNICallback }) });
  await world.configure(wms, {}, {}, { redis: { url: `rediss://localhost:${listener.port}` } });
  await world.ok(['check']);
  expect(names[0]).toBe('localhost');
});
