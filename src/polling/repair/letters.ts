import { spellingFrom } from '../../base/decode/spelling.ts';
import { valueHash } from '../../base/support/fingerprint.ts';
import type { Json } from '../../base/support/json.ts';
import { BEFORE_ALL, type DeadEntry, isAfter } from '../../store/streams.ts';
import { IMPORT } from '../ingest/replay.ts';
import type { EndpointReader } from '../poller/endpoint-reader.ts';
import type { Prepared } from '../records/batch.ts';

const hashOf = (key: string, payload: string, errors = ''): number => valueHash([key, payload, errors]);

/** An endpoint's dead letters, compared with the rows that are invalid now. */
export class Letters {
  /** By key, payload and errors, the id of a letter. */
  readonly #ids = new Map<number, string>();
  readonly #met = new Set<number>();
  readonly #reader: EndpointReader;
  #newest = BEFORE_ALL;

  constructor(reader: EndpointReader) {
    this.#reader = reader;
  }

  get invalidRows(): number {
    return this.#met.size;
  }

  async load(): Promise<void> {
    for await (const letters of this.#reader.destination.store.deadLetters()) {
      for (const { id, key, payload, errors } of letters) this.#ids.set(hashOf(key, payload, errors), id);
      this.#newest = letters.at(-1)?.id ?? this.#newest;
    }
  }

  /** Notes an invalid row. True if it still needs a letter. */
  meet({ key, text, note }: Prepared): boolean {
    const hash = hashOf(key, text, note?.errors);
    const isKnown = this.#met.has(hash) || this.#ids.has(hash);
    this.#met.add(hash);
    return !isKnown;
  }

  /** Whether a letter stands for no row that the WMS gives now. */
  isUnlisted({ id, key, payload, errors }: DeadEntry): boolean {
    const hash = hashOf(key, payload, errors);
    return !isAfter(id, this.#newest) && !(this.#met.has(hash) && this.#ids.get(hash) === id);
  }

  /** The unlisted letters, but for those that are the only copy of their row: an imported or an archived one. */
  async obsolete(isHistory: (record: Json) => boolean): Promise<string[]> {
    const { store, pipeline, clock } = this.#reader.destination;
    const isOnlyCopy = ({ request, payload, spelling }: DeadEntry): boolean => {
      const items = pipeline.itemsOfPayload(JSON.parse(payload) as Json);
      const { listed } = pipeline.processItems(items, {
        spelling: spellingFrom(spelling),
        now: clock.now(),
        lists: true,
      });
      return request === IMPORT || listed.some(({ record }) => isHistory(record));
    };
    const ids: string[] = [];
    for await (const letters of store.deadLetters())
      for (const letter of letters) if (this.isUnlisted(letter) && !isOnlyCopy(letter)) ids.push(letter.id);
    return ids;
  }
}
