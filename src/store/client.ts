import { isIP } from 'node:net';
import { type ConnectionOptions, checkServerIdentity } from 'node:tls';
import { Cluster, Redis, type RedisOptions } from 'ioredis';
import type { RedisSettings, RedisTopology } from '../base/config/settings.ts';
import { messageOf } from '../base/support/errors.ts';
import { SECOND } from '../base/support/units.ts';

export type Client = Redis | Cluster;

const COMMAND_TIMEOUT = 10 * SECOND;
const reconnectIn = (tries: number): number => Math.min(100 * tries, SECOND);

/** A Cluster or a Sentinel names its nodes by address, so a certificate may also be for a name in the config. */
function identityOptions(topology: RedisTopology): ConnectionOptions {
  if (topology.kind === 'embedded') return {};
  if (topology.kind === 'standalone') return isIP(topology.address.host) ? {} : { servername: topology.address.host };
  return {
    checkServerIdentity: (host, certificate) =>
      topology.nodes.some((node) => !checkServerIdentity(node.host, certificate))
        ? undefined
        : checkServerIdentity(host, certificate),
  };
}

export function refusesSelect(error: unknown): boolean {
  return (error as { command?: { name?: string } }).command?.name === 'select';
}

/** `socket`: the path of the embedded server's. */
export function createClient({ topology, username, password, tls: given }: RedisSettings, socket?: string): Client {
  const tls = given && { ...given, ...identityOptions(topology) };
  // A command is sent once or fails. Queued or resent, it could land after its sender had moved on.
  const once = { enableOfflineQueue: false, autoResendUnfulfilledCommands: false, maxRetriesPerRequest: 0 };
  const common = {
    username,
    password,
    tls,
    protocol: 2,
    commandTimeout: COMMAND_TIMEOUT,
    connectTimeout: 5 * SECOND,
    keepAlive: 10 * SECOND,
  } as const;
  const direct = {
    ...common,
    ...once,
    lazyConnect: true,
    retryStrategy: reconnectIn,
    socketTimeout: COMMAND_TIMEOUT,
    reconnectOnError: (error: Error) => error.message.includes('READONLY'),
  } satisfies RedisOptions;
  switch (topology.kind) {
    case 'embedded':
      return new Redis({ ...direct, path: socket });
    case 'standalone':
      return new Redis({ ...direct, ...topology.address, db: topology.db });
    case 'sentinel':
      return new Redis({
        ...direct,
        name: topology.name,
        sentinels: topology.nodes,
        sentinelUsername: topology.username,
        sentinelPassword: topology.password,
        sentinelTLS: tls,
        enableTLSForSentinelMode: tls !== undefined,
        sentinelRetryStrategy: reconnectIn,
        sentinelCommandTimeout: 2 * SECOND,
        failoverDetector: true,
      });
    case 'cluster':
      return new Cluster(topology.nodes, {
        lazyConnect: true,
        enableOfflineQueue: false,
        clusterRetryStrategy: reconnectIn,
        // With a delay, the client sends a command again after its connection has dropped.
        retryDelayOnFailover: 0,
        slotsRefreshInterval: 5 * SECOND,
        redisOptions: { ...common, autoResendUnfulfilledCommands: false },
      });
  }
}

export function addressOf({ topology }: RedisSettings): string {
  if (topology.kind === 'embedded') return `the private server in ${topology.dataDir}`;
  return (topology.kind === 'standalone' ? [topology.address] : topology.nodes)
    .map(({ host, port }) => `${host}:${port}`)
    .join(', ');
}

export const CANNOT_SAVE = 'Redis cannot write to its disk';
export const FULL = 'Redis is out of memory (maxmemory); raise it, or shorten stream.retention';
const GONE =
  /Stream isn't writeable|Connection is closed|max retries per request|Command timed out|Socket timeout|Cluster isn't ready|Too many Cluster|Command aborted/i;

export const isConnectionLoss = (error: unknown): boolean => GONE.test(messageOf(error));

/** What an error of the client means to an operator; undefined for any other error. */
export function redisProblem(error: unknown): string | undefined {
  const message = messageOf(error);
  if (/\bOOM\b/.test(message)) return FULL;
  if (/\bMISCONF\b/.test(message))
    return `${CANNOT_SAVE}: ${/No space left/.test(message) ? 'the disk is full' : 'the disk may be full, or not writable'}. Polling goes on once there is room`;
  if (isConnectionLoss(error)) return 'Redis does not answer';
  return error instanceof Error && error.name === 'ReplyError' ? `Redis refuses: ${message}` : undefined;
}
