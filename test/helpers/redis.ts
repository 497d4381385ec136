import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { findRedis } from '../../src/store/embedded/binary.ts';
import { Process, sparePort, until } from './process.ts';

export const DURABLE = ['--appendonly', 'yes', '--appendfsync', 'always'];

/** A real redis-server, which can be killed and started again on the same data. */
export class RedisServer {
  /** `argsFor(port)` gives the command line's start, for a server that needs more than options. */
  static async start(world, options = [], argsFor = (port) => ['--port', port]) {
    for (let tries = 1; ; tries++) {
      const port = await sparePort();
      const dir = join(world.dir, `redis-${port}`);
      mkdirSync(dir, { recursive: true });
      const server = Object.assign(new RedisServer(), {
        port,
        dir,
        args: [...argsFor(port), '--bind', '127.0.0.1', '--save', '', '--dir', dir, ...options],
      });
      world.defer(() => server.kill());
      try {
        return await server.launch();
      } catch (error) {
        // Another test may have taken the port meanwhile.
        if (tries === 3) throw error;
      }
    }
  }

  get url() {
    return `redis://127.0.0.1:${this.port}`;
  }

  get address() {
    return `127.0.0.1:${this.port}`;
  }

  get client() {
    this.connection ??= new Redis(this.port, '127.0.0.1', {
      protocol: 2,
      retryStrategy: () => 20,
      maxRetriesPerRequest: null,
    }).on('error', () => {});
    return this.connection;
  }

  async launch() {
    const { path, env } = await findRedis(() => {});
    this.process = new Process([path, ...this.args], { env });
    await this.process.says(/Ready to accept|Sentinel ID/);
    return this;
  }

  async kill() {
    this.connection?.disconnect();
    this.connection = undefined;
    await this.process?.stop();
  }

  async info(name) {
    return new RegExp(`^${name}:(.*)\r`, 'm').exec(await this.client.info())?.[1];
  }
}

/** Three masters that share the slots, each with a replica if asked. */
export async function startCluster(world, withReplicas = false) {
  const options = [
    '--cluster-enabled',
    'yes',
    '--cluster-node-timeout',
    1000,
    '--repl-diskless-sync-delay',
    0,
    '--cluster-replica-validity-factor',
    0,
  ];
  const nodes = await Promise.all(
    Array.from({ length: withReplicas ? 6 : 3 }, () => RedisServer.start(world, options)),
  );
  const masters = nodes.slice(0, 3);
  for (const [at, node] of nodes.entries()) {
    await node.client.cluster('SET-CONFIG-EPOCH', at + 1);
    if (at < 3)
      await node.client.cluster(
        'ADDSLOTS',
        ...Array.from({ length: 16_384 }, (_, slot) => slot).filter((slot) => Math.floor((slot * 3) / 16_384) === at),
      );
  }
  for (const node of nodes.slice(1)) await node.client.cluster('MEET', '127.0.0.1', nodes[0].port);
  for (const [at, replica] of nodes.slice(3).entries()) {
    await until(async () => replica.client.cluster('REPLICATE', await masters[at].client.cluster('MYID')));
    await until(async () => (await replica.info('master_link_status')) === 'up');
  }
  for (const node of nodes) {
    await until(async () => /cluster_state:ok/.test(await node.client.cluster('INFO')));
    if (withReplicas) await until(async () => (await node.client.cluster('NODES')).match(/slave/g)?.length === 3);
  }
  return nodes;
}
