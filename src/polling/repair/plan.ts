// The plan: the difference between what the WMS lists now, through today's config, and what the stream holds.
// These functions are pure. An audit prints their results, and a resync applies them.
import type { DedupVerdict } from '../state/endpoint-store.ts';

export interface RowFacts {
  /** What the stream held of its key when the read began. `formerly`: under a former name or key. */
  held: 'this_version' | 'another_version' | 'formerly' | 'nothing';
  /** Whether the stream still has every entry that it ever had. */
  streamIsComplete: boolean;
  dedup: DedupVerdict;
}

export type RowFate = 'same' | 'missing' | 'changed' | 'moved';

/** The stream decides. The dedup table speaks only for keys that have left it, and for rows that share a key. */
export function fateOfRow({ held, streamIsComplete, dedup }: RowFacts): RowFate {
  if (held === 'this_version') return 'same';
  if (held === 'formerly') return dedup === 'changed' ? 'changed' : 'moved';
  if (dedup === 'superseded') return 'same';
  if (held === 'another_version') return 'changed';
  return streamIsComplete ? 'missing' : dedup;
}

export interface RecordFacts {
  /** Whether it was published under a name or a key that the endpoint no longer has. */
  isFormer: boolean;
  /** Whether its key has a newer entry, or is about to have one, under today's name and key. */
  hasSuccessor: boolean;
  /** `maybe`: see Unnamed. `dropped`: the WMS lists it, and `where` drops it. */
  listed: 'yes' | 'maybe' | 'dropped' | 'no';
  isImported: boolean;
  /** Where it stands in time. `archived`: before the oldest row that the WMS still lists. */
  age: 'current' | 'archived' | 'outside_range' | 'unknown';
}

export type RecordFate =
  'listed' | 'moved' | 'surplus' | 'imported' | 'unverified' | 'archived' | 'outside_range' | 'unplaced';

const FATE_BY_AGE = {
  current: 'surplus',
  archived: 'archived',
  outside_range: 'outside_range',
  unknown: 'unplaced',
} as const;

/** Only `surplus` and `moved` records are deleted. */
export function fateOfRecord({ isFormer, hasSuccessor, listed, isImported, age }: RecordFacts): RecordFate {
  if (isFormer && hasSuccessor) return 'moved';
  if (listed === 'yes') return 'listed';
  if (isImported) return 'imported';
  if (listed === 'maybe') return 'unverified';
  return listed === 'dropped' ? 'surplus' : FATE_BY_AGE[age];
}

/** Which parts of the plan a job applies. */
export interface Parts {
  /** Publish what is missing or changed. */
  publishes?: boolean;
  /** Bring the dead letters up to date. */
  renewsLetters?: boolean;
  /** The fates of the records to delete. */
  deletes?: RecordFate[];
  /** Delete even more than `max_invalid` of the range. */
  force?: boolean;
  /** Count all that would be applied, and apply none of it. */
  dryRun?: boolean;
}

export const RESYNC: Parts = { publishes: true, renewsLetters: true, deletes: ['surplus', 'moved'] };
