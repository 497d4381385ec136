import type { RecordEntry } from '../store/streams.ts';

/** What the search may do with a sink. Both take the events out of the sink's backlog where they succeed. */
export interface Trials {
  /** Returns why the sink refused them, if it did. Throws where it is down. */
  offer(entries: RecordEntry[]): Promise<string | undefined>;
  setAside(entry: RecordEntry, error: string): Promise<boolean>;
}

/** The last event of a backlog has no later one to test the sink with. It is set aside after this many refusals. */
const ROUNDS_ALONE = 3;

/**
 * Tells an event that a sink refuses for good from a sink that refuses everything. An event is set aside only if the
 * sink takes another between two refusals of it.
 */
export class RefusalSearch {
  readonly #trials: Trials;
  #suspect: { id: string; rounds: number; tookOthers: boolean; tried: number } | undefined;

  constructor(trials: Trials) {
    this.#trials = trials;
  }

  /**
   * For waiting events whose first `refused` were refused.
   * Returns whether the backlog has moved past the first refused one.
   */
  async run(batch: RecordEntry[], refused: number): Promise<boolean> {
    const { offer, setAside } = this.#trials;
    const found = await this.#firstRefused(batch.slice(0, refused));
    if (!found) return true;
    const { at, error } = found;
    const [first, ...later] = batch.slice(at) as [RecordEntry, ...RecordEntry[]];
    if (this.#suspect?.id !== first.id) this.#suspect = { id: first.id, rounds: 0, tookOthers: at > 0, tried: 0 };
    const suspect = this.#suspect;
    suspect.rounds++;
    // An event must not overtake an earlier one of its own key.
    const keys = new Set([first.key]);
    const others = later.filter(({ key }) => keys.size < keys.add(key).size);
    if (others.length === 0) return suspect.tookOthers && suspect.rounds >= ROUNDS_ALONE && setAside(first, error);
    // Try one more later event each round.
    // That gets past a long run of bad events, without flooding a sink that is down.
    for (let tries = Math.min(suspect.rounds, others.length); tries > 0; tries--) {
      const other = others[suspect.tried++ % others.length] as RecordEntry;
      if (await offer([other])) continue;
      for (const entry of batch.slice(at, batch.indexOf(other))) {
        const again = await offer([entry]);
        if (again && !(await setAside(entry, again))) return false;
      }
      return true;
    }
    return false;
  }

  /** Delivers the events before it, by halves. */
  async #firstRefused(batch: RecordEntry[]): Promise<{ at: number; error: string } | undefined> {
    let size = batch[0]?.id === this.#suspect?.id ? 1 : Math.ceil(batch.length / 2);
    for (let at = 0; at < batch.length; ) {
      const part = batch.slice(at, at + size);
      const error = await this.#trials.offer(part);
      if (error && part.length === 1) return { at, error };
      if (error) size = Math.ceil(part.length / 2);
      else if (part[0]?.id === this.#suspect?.id) return undefined;
      else at += size;
    }
    return undefined;
  }
}
