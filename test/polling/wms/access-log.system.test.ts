import { renameSync } from 'node:fs';
import { patternFormat } from '../../../src/base/decode/access-log/pattern.ts';
import { Zone } from '../../../src/base/time/zone.ts';
import { AccessLog } from '../../../src/polling/wms/access-log/access-log.ts';
import { sparePort } from '../../helpers/process.ts';
import { expect, reply, sleep, test, until } from '../../helpers/world.ts';

const NGINX = '$remote_addr - $remote_user [$time_local] "$request" $status "$http_user_agent" $request_time';
const GUNICORN = '%(h)s %(t)s "%(r)s" %(s)s "%(a)s" %(D)s';
const APP = `import time
def app(environ, respond):
    time.sleep(0.05)
    respond("200 OK", [])
    return [b"{}"]
`;

test('the logs of a real nginx and a real gunicorn are read, through a rotation', async ({ world }) => {
  const [front, back] = [await sparePort(), await sparePort()];
  world.file('app.py', APP);
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi']
    .map((name) => `${name}_temp_path ${world.dir};`)
    .join(' ');
  const config = `daemon off; master_process off; pid ${world.path('nginx.pid')}; events {}
    http { ${temporary} log_format timed '${NGINX}'; access_log ${world.path('nginx.log')} timed;
      server { listen 127.0.0.1:${front}; location / { proxy_pass http://127.0.0.1:${back}; } } }`;
  const servers = [
    world.spawn(['/usr/sbin/nginx', '-e', 'stderr', '-c', world.file('nginx.conf', config)]),
    world.spawn([
      'gunicorn',
      '-b',
      `127.0.0.1:${back}`,
      '--access-logfile',
      world.path('gunicorn.log'),
      '--access-logformat',
      GUNICORN,
      'app:app',
    ]),
  ];
  const get = (path, agent) =>
    fetch(`http://127.0.0.1:${front}${path}`, { headers: { 'user-agent': agent } }).then(
      ({ ok }) => ok,
      () => false,
    );
  await until(() => get('/', 'test'), 'both servers');
  const logs = Object.entries({ nginx: NGINX, gunicorn: GUNICORN }).map(([name, format]) => {
    const log = new AccessLog({
      path: world.path(`${name}.log`),
      format: patternFormat(format, Zone.UTC),
      scans: /^\/rf\//,
    });
    world.defer(() => log.close());
    return { log, name, requests: [] };
  });
  const readUntil = (count) =>
    until(async () => {
      for (const { log, requests } of logs) requests.push(...(await log.read()));
      return logs.every(({ requests }) => requests.length >= count);
    }, `${count} lines`);
  await readUntil(0);
  for (const [path, agent] of [
    ['/rf/scan?q=%22', 'gun "7" \\'],
    ['/office', 'browser'],
    ['/picks', 'pickpace/1'],
  ])
    await get(path, agent);
  await readUntil(2);
  for (const { name } of logs) renameSync(world.path(`${name}.log`), world.path(`${name}.log.1`));
  for (const server of servers) server.signal('SIGUSR1');
  await sleep(300);
  await get('/rf/scan', 'gun');
  await readUntil(3);
  for (const { requests } of logs) {
    expect(requests.map(({ own }) => own)).toEqual([false, true, false]);
    for (const { end, duration } of requests)
      expect([Math.abs(end - Date.now()) < 60_000, duration >= 49 && duration < 10_000]).toEqual([true, true]);
  }

  // Ten at once queue for the one worker. nginx times that wait, and gunicorn does not.
  await Promise.all(Array.from({ length: 10 }, () => get('/rf/scan', 'gun')));
  await readUntil(13);
  const [byNginx, byGunicorn] = logs.map(({ requests }) =>
    requests.slice(3).reduce((total, { duration }) => total + duration, 0),
  );
  expect(byNginx).toBeGreaterThan(2 * byGunicorn);
});

const APACHE = String.raw`LogFormat "%h [%{%d/%b/%Y %T}t.%{msec_frac}t %{%z}t] \"%r\" %>s %D \"%{User-Agent}i\"" timed`;
const HAPROXY = String.raw`\[(?<time>[^\]]+)\] \S+ \S+ (?:-?\d+/){4}(?<duration_ms>\d+) (?<status>\d+) .*\{(?<user_agent>.*)\} "\w+ (?<path>\S+)`;

/** Each writes proxy.log, in front of the server at `back`. */
const PROXIES = {
  apache: (world, port, back) => {
    const modules = ['mpm_event', 'authz_core', 'proxy', 'proxy_http'].map(
      (name) => `LoadModule ${name}_module /usr/lib/apache2/modules/mod_${name}.so`,
    );
    const config = [
      ...modules,
      `ServerName localhost\nListen 127.0.0.1:${port}\nPidFile apache.pid\nErrorLog error.log\nUser nobody\nGroup nogroup`,
      `${APACHE}\nCustomLog proxy.log timed\nProxyPass / ${back}/\n`,
    ];
    const argv = `exec /usr/sbin/apache2 -X -d . -f ${world.file('httpd.conf', config.join('\n'))}`;
    return { argv, format: APACHE };
  },
  haproxy: (world, port, back) => {
    const config = `global\n log stdout format raw local0\nlisten wms\n mode http\n log global\n option httplog
      timeout connect 5s\n timeout client 5s\n timeout server 5s\n capture request header User-Agent len 64
      bind 127.0.0.1:${port}\n server a ${new URL(back).host}\n`;
    const argv = `exec /usr/sbin/haproxy -db -f ${world.file('haproxy.cfg', config)} >> proxy.log`;
    return { argv, format: { pattern: HAPROXY } };
  },
};

test.for(Object.keys(PROXIES))('the log of a real %s is read, in local time', async (name, { world }) => {
  const wms = await world.serve(({ path }) => sleep(50).then(() => reply(path === '/rf/busy' ? 503 : 200)));
  const port = await sparePort();
  const { argv, format } = PROXIES[name](world, port, wms.url);
  world.spawn(['sh', '-c', argv], { env: { TZ: 'Asia/Kolkata' } });
  const get = (path, agent) =>
    fetch(`http://127.0.0.1:${port}${path}`, { headers: { 'user-agent': agent } }).catch(() => false);
  await until(() => get('/', 'test'), name);
  const access_log = { path: world.path('proxy.log'), format, scans: '^/rf/' };
  await world.configure(wms, {}, { timezone: name === 'haproxy' ? 'Asia/Kolkata' : 'UTC', pacing: { access_log } });
  const log = new AccessLog(await world.inside(({ source }) => source.pacing.accessLog));
  world.defer(() => log.close());
  const requests = await log.read();
  for (const [path, agent] of [
    ['/rf/scan', 'gun'],
    ['/rf/busy', 'gun'],
    ['/picks', 'pickpace/1'],
  ])
    await get(path, agent);
  await until(async () => requests.push(...(await log.read())) >= 3, 'three lines');
  expect(requests).toMatchObject([{ own: false, failed: false }, { own: false, failed: true }, { own: true }]);
  for (const { end, duration } of requests)
    expect([Math.abs(end - Date.now()) < 60_000, duration >= 49 && duration < 10_000]).toEqual([true, true]);
});
