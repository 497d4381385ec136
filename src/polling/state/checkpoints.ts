import type { Identity } from '../../store/identity.ts';
import type { Lease } from '../../store/lease.ts';
import { type Command, hashChanges } from '../../store/script.ts';

export async function saveCheckpoints(lease: Lease, checkpoints: [string, Identity][]): Promise<void> {
  const changes = checkpoints.map(([name, checkpoint]): [string, string] => [name, JSON.stringify(checkpoint)]);
  if (changes.length > 0) await lease.write(hashChanges(lease.store.keys.of('checkpoints'), changes));
}

export async function dropLookupTable(lease: Lease, endpoint: string): Promise<void> {
  await lease.write([['UNLINK', lease.store.keys.ofEndpoint('lookup', endpoint)]]);
}

/** Moves all of an endpoint's state to its new name, in one step. */
export async function renameEndpoint(lease: Lease, from: string, to: string, checkpoint: Identity): Promise<void> {
  const { client, keys } = lease.store;
  const commands: Command[] = [
    ['HDEL', keys.of('checkpoints'), from],
    ['HSET', keys.of('checkpoints'), to, JSON.stringify(checkpoint)],
  ];
  for (const part of ['seen', 'shared', 'present', 'members', 'children', 'polls', 'lookup'] as const) {
    const old = keys.ofEndpoint(part, from);
    const renamed = keys.ofEndpoint(part, to);
    if (await client.exists(old)) commands.push(['UNLINK', renamed], ['RENAME', old, renamed]);
  }
  for (const [field, count] of Object.entries(await client.hgetall(keys.of('counts')))) {
    if (field.startsWith(`${from}:`))
      commands.push(
        ['HDEL', keys.of('counts'), field],
        ['HINCRBY', keys.of('counts'), to + field.slice(from.length), count],
      );
  }
  if (await client.sismember(keys.of('paused'), from))
    commands.push(
      ['SREM', keys.of('paused'), from],
      ['SADD', keys.of('paused'), to],
      ['HINCRBY', keys.of('meta'), 'control', 1],
    );
  await lease.write(commands);
}
