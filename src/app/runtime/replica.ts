import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import { messageOf, OperationalError } from '../../base/support/errors.ts';
import { redisProblem } from '../../store/client.ts';

/**
 * Starts with the time, so that names sort by age.
 * Older replicas keep any source that is left over after an even split.
 */
export function replicaName(): string {
  return `${Date.now().toString(36)}${randomBytes(2).toString('hex')}@${hostname()}:${process.pid}`;
}

/** How many sources the replica of this rank holds. */
export function shareOf(sources: number, rank: number, replicas: number): number {
  return Math.floor(sources / replicas) + (rank < sources % replicas ? 1 : 0);
}

export function causeOf(error: unknown): string {
  return ((error instanceof OperationalError ? undefined : redisProblem(error)) ?? messageOf(error)).replace(/\.$/, '');
}
