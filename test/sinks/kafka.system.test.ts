import { once } from 'node:events';
import { createServer } from 'node:tls';
import { expect, picks, test, until } from '../helpers/world.ts';

// librdkafka's mock cluster speaks the real protocol, but is no real broker.
test('every record reaches Kafka in order, with one partition for each SKU', async ({ world }) => {
  const broker = world.spawn([
    'kcat',
    '-C',
    '-b',
    '127.0.0.1:1',
    '-X',
    'test.mock.num.brokers=1',
    '-t',
    'picks',
    '-d',
    'mock',
  ]);
  const [, address] = await broker.says(/bootstrap\.servers=([\d.:]+)/);
  const sinks = { bus: { type: 'kafka', brokers: [address], topic: 'picks', partition_by: 'sku_id', batch: 70 } };
  await world.configure(await world.serve(() => ({ rows: picks(300) })), {}, {}, { sinks });
  await world.ok(['run', '--once']);
  const { stdout } = await world.spawn(['kcat', '-C', '-b', address, '-t', 'picks', '-e', '-q', '-J']).ended;
  const messages = stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  for (let sku = 0; sku < 7; sku++) {
    const own = messages.filter(({ key }) => key === `SKU-${sku}`);
    expect(new Set(own.map(({ partition }) => partition)).size).toBe(1);
    expect(own.map(({ payload }) => JSON.parse(payload).data)).toEqual(picks(300).filter(({ id }) => id % 7 === sku));
  }
});

test('under compact, keys name their endpoint, and a delete is a tombstone', async ({ world }) => {
  const broker = world.spawn([
    'kcat',
    '-C',
    '-b',
    '127.0.0.1:1',
    '-X',
    'test.mock.num.brokers=1',
    '-t',
    'picks',
    '-d',
    'mock',
  ]);
  const [, address] = await broker.says(/bootstrap\.servers=([\d.:]+)/);
  const sinks = { bus: { type: 'kafka', brokers: [address], topic: 'picks', compact: true } };
  await world.configure(
    await world.serve(({ n }) => ({ rows: picks(1, () => ({ gone: n > 1 })) })),
    { deleted: 'gone' },
    {},
    { sinks },
  );
  await world.poll();
  await world.poll();
  const { stdout } = await world.spawn(['kcat', '-C', '-b', address, '-t', 'picks', '-e', '-q', '-f', '%k %S\n']).ended;
  expect(stdout).toMatch(/^\["dc1","picks","1"\] \d+\n\["dc1","picks","1"\] -1\n$/);
});

test('nothing is lost while leaders move among three brokers, and a delete follows its record', async ({ world }) => {
  const cluster = world.spawn(['/usr/bin/python3', new URL('kafka-brokers.py', import.meta.url).pathname]);
  const [, brokers] = await cluster.says(/turn 0: (\S+)/);
  let rows = picks(50);
  const sinks = { bus: { type: 'kafka', brokers: brokers.split(','), topic: 'picks', partition_by: 'sku_id' } };
  await world.configure(await world.serve(() => ({ rows })), { deletes: true }, {}, { sinks });
  await world.start();
  const arrived = async (count) => {
    const { stdout } = await world.spawn(['kcat', '-C', '-b', brokers, '-t', 'picks', '-e', '-q', '-J']).ended;
    const messages = stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    const events = messages.map(({ partition, payload }) => ({ partition, ...JSON.parse(payload) }));
    return new Set(events.map(({ id }) => id)).size === count && events;
  };
  for (const turn of [1, 2, 3]) {
    await until(() => arrived(rows.length));
    cluster.signal('SIGUSR1');
    await cluster.says(new RegExp(`turn ${turn}`));
    rows = picks(rows.length + 50);
  }
  await until(() => arrived(200));
  rows = rows.slice(20);
  const events = await until(() => arrived(220));
  expect(new Set(events.map(({ key, partition }) => `${key} ${partition}`)).size).toBe(200);
});

const int16 = (...numbers) => Buffer.from(numbers.flatMap((number) => [number >> 8, number & 255]));
const int32 = (number) => int16(number >>> 16, number & 0xffff);
const [SASL_HANDSHAKE, API_VERSIONS, SASL_AUTHENTICATE, AUTHENTICATION_FAILED] = [17, 18, 36, 58];

// The mock cluster has neither TLS nor SASL, so this broker goes only as far as the sign-in.
test('the sink signs in over TLS, and a refusal loses nothing and shows no password', async ({ world }) => {
  const options =
    '-x509 -newkey rsa:2048 -nodes -subj /CN=kafka -addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out cert.pem';
  await world.spawn(['openssl', 'req', ...options.split(' ')]).ended;
  const answers = {
    [API_VERSIONS]: [int16(0), int32(2), int16(SASL_HANDSHAKE, 0, 1, SASL_AUTHENTICATE, 0, 0), int32(0)],
    [SASL_HANDSHAKE]: [int16(0), int32(1), int16(5), Buffer.from('PLAIN')],
    [SASL_AUTHENTICATE]: [int16(AUTHENTICATION_FAILED, 2), Buffer.from('no'), int32(0)],
  };
  let heard = '';
  const broker = createServer({ cert: world.read('cert.pem'), key: world.read('key.pem') }, (socket) => {
    socket
      .on('error', () => {})
      .on('data', (request) => {
        heard += request.toString('latin1');
        const body = Buffer.concat([request.subarray(8, 12), ...answers[request.readInt16BE(4)]]);
        socket.write(Buffer.concat([int32(body.length), body]));
      });
  });
  await once(broker.listen(0, '127.0.0.1'), 'listening');
  world.defer(() => broker.close());
  const bus = {
    type: 'kafka',
    brokers: [`127.0.0.1:${broker.address().port}`],
    topic: 'picks',
    tls: { ca: 'cert.pem' },
    sasl: { username: 'me', password: 'kafka-pass' },
  };
  await world.configure(await world.serve(() => ({ rows: picks(2) })), {}, {}, { sinks: { bus } });
  const run = await world.cli(['run', '--once']);
  expect(heard).toContain('\0me\0kafka-pass');
  expect([run.code, run.stderr]).toEqual([
    1,
    expect.stringMatching(/the sink bus failed: SASL PLAIN authentication failed/),
  ]);
  expect(run.output).not.toContain('kafka-pass');
  expect((await world.redis.client.xpending('pickpace:{dc1}:records', 'pickpace:sink:bus'))[0]).toBe(2);
});
