/** The version of all that is stored. Raise it only with a migration. */
export const FORMAT = 2;

/** Every key of one source. They share a hash tag, so that one script can write them all on a Cluster. */
export class Keys {
  readonly #prefix: string;
  readonly #base: string;

  constructor(prefix: string, source: string) {
    this.#prefix = prefix;
    this.#base = `${prefix}:{${source}}:`;
  }

  /**
   * - `records`, `dead`, `undelivered`: the public streams.
   * - `meta`: hash of the format, the fencing token, the commit number, the pace, the hold, the rests, and velocity's
   * positions and migration.
   * - `lease`: names the owner, and expires. `wanted`: see lua/acquire.lua. `scratch`: see lua/allow-writes.lua.
   * - `checkpoints`, `counts`: hashes by endpoint. `paused`: set of endpoints, or `*`.
   * - `dead-keys`: hash from a record's key to its dead letters.
   * - `inbox`: list of batches that a command hands to the owner. `backfills`: hash of waiting backfills and audits.
   * - `watermarks`: hash of the watermarks that a command has asked the owner to set.
   * `poll-now`: set of endpoints to poll at once.
   * - `tokens`: hash of the refresh tokens that 1.0.0 rotated. `history`: list of samples for the console.
   */
  of(
    name:
      | 'records'
      | 'dead'
      | 'undelivered'
      | 'watermarks'
      | 'poll-now'
      | 'meta'
      | 'lease'
      | 'wanted'
      | 'scratch'
      | 'checkpoints'
      | 'counts'
      | 'paused'
      | 'dead-keys'
      | 'inbox'
      | 'backfills'
      | 'tokens'
      | 'history',
  ): string {
    return this.#base + name;
  }

  /**
   * - `seen`: the dedup table, see lua/seen.lua. `shared`: the rows of keys that are not unique.
   * - `present`: for `deletes`, the poll in which each key was last listed.
   * `members`: for `deletes.within`, each row's records.
   * - `children`: stream of the parents that wait for this endpoint's request. `staged`: pages held by `quarantine`.
   * - `polls`: list of the last few polls, for the console.
   * `lookup`: hash from key to last record, where others look in it.
   */
  ofEndpoint(
    name: 'lookup' | 'seen' | 'shared' | 'present' | 'members' | 'children' | 'staged' | 'polls',
    endpoint: string,
  ): string {
    return `${this.#base}${name}:${endpoint}`;
  }

  /** The turns of a pacing group, which belongs to no one source. See lua/group.lua. */
  group(name: string): string {
    return `${this.#prefix}:group:${name}`;
  }

  /** The lock of the one `readEvents` that works for a consumer group. */
  reader(group: string): string {
    return `${this.#base}reader:${group}`;
  }

  /** Hash of a job's counts and state. */
  job(id: string): string {
    return `${this.#base}job:${id}`;
  }

  /** `picks` and `ledger`: what each record added, see velocity/ledger.ts. `tours`: see velocity/tour-sample.ts. */
  velocity(
    name:
      | 'picks'
      | 'ledger'
      | 'slots'
      | 'names'
      | 'days'
      | 'stock'
      | 'uncounted'
      | `${'day' | 'tours' | 'negative'}:${number}`,
  ): string {
    return `${this.#base}velocity:${name}`;
  }
}

/** The live replicas that run one set of sources. */
export const replicasKey = (prefix: string, sourceSet: string): string => `${prefix}:replicas:${sourceSet}`;
/** Tokens belong to no one source, since several may sign in with the same. */
export const tokenKey = (prefix: string, name: string): string => `${prefix}:token:${name}`;
export const readyKey = (prefix: string): string => `${prefix}:ready`;
export const sinkGroup = (sink: string): string => `pickpace:sink:${sink}`;

/** The sink that a consumer group belongs to, if it is one of ours. */
export function sinkOfGroup(group: string): string | undefined {
  return group.startsWith(sinkGroup('')) ? group.slice(sinkGroup('').length) : undefined;
}
