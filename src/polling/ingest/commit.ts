import type { Source } from '../../base/config/settings.ts';
import type { Services } from '../../base/support/services.ts';
import { plural, SECOND } from '../../base/support/units.ts';
import type { Backlogs, Lease } from '../../store/lease.ts';
import type { Writes } from '../../store/script.ts';
import { type Counts, noCounts, OUTCOMES } from '../../store/source-store.ts';
import { type PackedRows, packRows } from '../state/packed-rows.ts';
import { type CommitFacts, commitPage, type Receipt } from '../state/page-commit.ts';

/** What a commit says of its rows. What is left out is empty. */
export type CommitLabel = Pick<CommitFacts, 'endpoint' | 'round'> & Partial<CommitFacts>;
export type CommitResult = Receipt & { counts: Counts };

/**
 * A key that keeps coming has its last-seen time renewed this often within the dedup retention, and not on every poll.
 */
export const REFRESHES_PER_RETENTION = 8;

const EMPTY_LABEL = {
  poll: '',
  request: '',
  schema: '',
  filtered: 0,
  isFeed: false,
  fromJob: false,
  fromImportOrReplay: false,
  children: [],
  withdrawn: [],
  exploded: [],
  outranksAfter: 0,
  job: undefined,
};

const COUNTED_AS = {
  published: 'published',
  duplicate: 'duplicate',
  outranked: 'duplicate',
  invalid: 'dead',
  quarantined: 'dead',
  rejected_again: 'dead',
} as const;

export interface CommitterHooks {
  committed(endpoint: string, published: number, madeLetters: boolean): void;
  /** Whether another endpoint looks in this one. */
  isLookedIn(endpoint: string): boolean;
  /** Whether a reader is a sink that has left the config, and so holds nothing up. */
  hasLeft(reader: string): boolean;
}

function countsOf({ outcomes }: Receipt, filtered: number): Counts {
  const counts = { ...noCounts(), received: outcomes.length + filtered, filtered };
  for (const outcome of outcomes) counts[COUNTED_AS[outcome]]++;
  return counts;
}

/** The one way into a source's streams and checkpoints: commits rows, and accounts for what became of them. */
export class Committer {
  #backlogs: Backlogs = [];
  readonly #lease: Lease;
  readonly #source: Pick<Source, 'name' | 'stream' | 'dedupRetention'>;
  readonly #services: Pick<Services, 'log' | 'observer'>;
  readonly #hooks: CommitterHooks;

  constructor(lease: Lease, source: Source, services: Pick<Services, 'log' | 'observer'>, hooks: CommitterHooks) {
    this.#lease = lease;
    this.#source = source;
    this.#services = services;
    this.#hooks = hooks;
  }

  /** How far each reader of the stream is behind, as of the latest commit or heartbeat. */
  get backlogs(): Backlogs {
    return this.#backlogs.filter(([reader]) => !this.#hooks.hasLeft(reader));
  }

  set backlogs(backlogs: Backlogs) {
    this.#backlogs = backlogs;
  }

  /** Whether every reader of the stream is far from `max_backlog`. */
  get hasRoom(): boolean {
    return this.backlogs.every(([, behind]) => behind < this.#source.stream.maxBacklog / 4);
  }

  /** `also` is stored with the rows, or not at all. */
  async commit(rows: PackedRows, label: CommitLabel, also: Writes = []): Promise<CommitResult> {
    const { name, stream, dedupRetention } = this.#source;
    const { observer, log } = this.#services;
    const facts = {
      ...EMPTY_LABEL,
      refreshAfter: Math.floor(dedupRetention / REFRESHES_PER_RETENTION / SECOND),
      maxDead: stream.maxDead,
      isLookedIn: this.#hooks.isLookedIn(label.endpoint),
      ...label,
    };
    const receipt = await commitPage(this.#lease, rows, facts, also);
    const counts = countsOf(receipt, facts.filtered);
    const labels = { source: name, endpoint: label.endpoint };
    if (counts.received > 0) {
      observer.count('received', labels, counts.received);
      observer.count('suppressed', labels, counts.duplicate);
      for (const outcome of OUTCOMES) observer.count('records', labels, counts[outcome], outcome);
    }
    if (receipt.dropped > 0) {
      observer.count('dropped', labels, receipt.dropped);
      log.error(
        { endpoint: label.endpoint },
        `The dead stream is at stream.max_dead, so its oldest ${plural(receipt.dropped, 'letter')} had to go. Replay or purge it.`,
      );
    }
    if (receipt.backlogs) this.backlogs = receipt.backlogs;
    this.#hooks.committed(label.endpoint, counts.published, receipt.outcomes.includes('invalid'));
    return { ...receipt, counts };
  }

  /** Stores state in the order of the commits, so that it is never ahead of the rows that it speaks of. */
  async save(endpoint: string, writes: Writes, label?: Pick<CommitFacts, 'withdrawn'>): Promise<void> {
    for (const rows of packRows([])) await this.commit(rows, { endpoint, round: 0, ...label }, writes);
  }
}
