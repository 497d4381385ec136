import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/** Stands between the replicas and Redis, and can cut a connection after Redis has run a commit but before its reply is through. */
export async function lossyLink(world, redisPort) {
  const link = { repliesToLose: 0 };
  const sockets = new Set();
  const server = createServer((client) => {
    const redis = connect(redisPort, '127.0.0.1');
    const cut = () => {
      for (const socket of [client, redis]) sockets.delete(socket.destroy());
    };
    let doomed = false;
    for (const socket of [client, redis]) sockets.add(socket.setNoDelay().on('error', cut).on('close', cut));
    client.on('data', (bytes) => {
      if (link.repliesToLose > 0 && bytes.includes('"sku_id"'))
        [doomed, link.repliesToLose] = [true, link.repliesToLose - 1];
      redis.write(bytes);
    });
    redis.on('data', (bytes) => (doomed ? cut() : client.write(bytes)));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  world.defer(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return Object.assign(link, { url: `redis://127.0.0.1:${server.address().port}` });
}
