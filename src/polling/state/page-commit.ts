import { SECOND } from '../../base/support/units.ts';
import type { Backlogs, Lease } from '../../store/lease.ts';
import { packCommands, Script, type Writes } from '../../store/script.ts';
import type { ExplodedRow } from '../records/batch.ts';
import type { PackedRows } from './packed-rows.ts';

const COMMIT = new Script('polling/state/lua/commit');

/** What a commit needs to know besides its rows. */
export interface CommitFacts {
  endpoint: string;
  poll: string;
  request: string;
  schema: string;
  filtered: number;
  /** The endpoint's complete polls so far. */
  round: number;
  /** The endpoint gives each change once, by a sync token. */
  isFeed: boolean;
  /** The rows come from a job, which is no round. */
  fromJob: boolean;
  /** The rows come from a file or from dead letters, not from the WMS. */
  fromImportOrReplay: boolean;
  /** Seconds after which a duplicate renews the time at which its key was last seen. */
  refreshAfter: number;
  /** A stored version outranks an older row only if it was seen after this time, in seconds. */
  outranksAfter: number;
  exploded: ExplodedRow[];
  maxDead: number;
  /** The endpoints that run a request for each of these records. */
  children: string[];
  /** Whether the records are also kept by key, for lookups. */
  isLookedIn: boolean;
  /** Dead letters to remove. */
  withdrawn: string[];
  job: string | undefined;
}

/** `invalid` and `quarantined` rows became dead letters. One that is `rejected_again` had its letter already. */
export type RowOutcome = 'published' | 'duplicate' | 'outranked' | 'invalid' | 'quarantined' | 'rejected_again';
const ROW_OUTCOMES: Record<string, RowOutcome> = {
  p: 'published',
  d: 'duplicate',
  g: 'duplicate',
  r: 'rejected_again',
  s: 'outranked',
  x: 'invalid',
  h: 'quarantined',
};

export interface Receipt {
  outcomes: RowOutcome[];
  notUnique: number;
  dropped: number;
  backlogs: Backlogs | null;
}

type Reply = [letters: string, notUnique: number, dropped: number, backlogs: Backlogs | null];

/** Stores the rows and runs `also`, all or nothing. */
export async function commitPage(lease: Lease, rows: PackedRows, facts: CommitFacts, also: Writes): Promise<Receipt> {
  const { keys } = lease.store;
  const { endpoint, children, job } = facts;
  const commands = packCommands(also);
  const used = [
    ...(['meta', 'records', 'dead', 'dead-keys', 'counts'] as const).map((name) => keys.of(name)),
    ...(['seen', 'shared', 'present', 'members', 'lookup'] as const).map((name) => keys.ofEndpoint(name, endpoint)),
    keys.job(job ?? ''),
    ...children.map((child) => keys.ofEndpoint('children', child)),
    ...commands.keys,
  ];
  const page = JSON.stringify({ ...facts, children: children.length, now: Math.floor(Date.now() / SECOND) });
  const words = [page, rows.heads, rows.lines, commands.packed];
  const [letters, notUnique, dropped, backlogs] = await lease.commit<Reply>(COMMIT, used, words);
  return {
    outcomes: letters.split('').map((letter) => ROW_OUTCOMES[letter] as RowOutcome),
    notUnique,
    dropped,
    backlogs,
  };
}
