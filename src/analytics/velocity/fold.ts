import type { Endpoint, Source } from '../../base/config/settings.ts';
import { valueHash } from '../../base/support/fingerprint.ts';
import type { Json } from '../../base/support/json.ts';
import { ignore } from '../../base/support/waiting.ts';
import type { Identity } from '../../store/identity.ts';
import type { Writes } from '../../store/script.ts';
import type { SourceStore } from '../../store/source-store.ts';
import { BEFORE_ALL, isAfter, timeOf } from '../../store/streams.ts';
import { DAY_STARTS, dayOf, startOfDay } from './days.ts';
import { eventOf, type VelocityEvent } from './event.ts';
import { type Feed, feedsOf } from './feeds.ts';
import { counterEntry, Ledger, type LedgerEntry, pickEntry } from './ledger.ts';
import { type Stock, withReading } from './stays.ts';
import { TotalsChange } from './totals.ts';
import { TourChange } from './tour-sample.ts';
import { type CountedEntry, type Positions, readPositions, VelocityStore } from './velocity-store.ts';

const BATCH = 5000;

type Kind = NonNullable<Endpoint['velocity']>;

interface Item {
  kind: Kind;
  /** The record's name in the ledger, and then its names under earlier keys, newest first. */
  names: string[];
  /** Undefined for a delete, or for a pick that lacks its SKU, time or count. */
  event: VelocityEvent | undefined;
  id: string;
  /** See Feed. */
  isLog: boolean;
}

/** Takes out what the ledger holds of a record, under every key that it has had. The newest comes first. */
const takeEntries = (ledger: Ledger, { names }: Item): LedgerEntry[] =>
  names.flatMap((name) => ledger.take(name) ?? []);

/**
 * Counts the stream's entries into the daily totals, each exactly once. It needs no lease: a batch is stored with
 * the new positions in one step, and only if the positions are still those that it started from.
 */
export class VelocityFold {
  readonly #store: SourceStore;
  readonly #totals: VelocityStore;
  readonly #source: Source;
  /** A slot's number never changes once it is stored. */
  readonly #slots = new Map<string, number>();
  #feeds = new Map<string, Feed>();

  constructor(store: SourceStore, source: Source) {
    this.#store = store;
    this.#totals = new VelocityStore(store);
    this.#source = source;
  }

  /** The entry from which the stream must be kept; undefined where velocity reads none. */
  async oldestNeeded(): Promise<string | undefined> {
    if (!this.#source.endpoints.some(({ velocity }) => velocity)) return undefined;
    await this.#readFeeds();
    return this.#oldest((await this.#positions()).positions).replace(/\d+$/, (number) => String(Number(number) + 1));
  }

  /** Counts all that was published before this call. */
  async catchUp(signal: AbortSignal, onUncounted?: (endpoint: string, lackingField: string) => void): Promise<void> {
    if (!this.#source.endpoints.some(({ velocity }) => velocity)) return;
    const end = await this.#store.lastRecordId();
    // Read after the end, so that every change of name or key up to there is known.
    await this.#readFeeds();
    const read = (from: string): Promise<CountedEntry[]> =>
      isAfter(end, from) ? this.#totals.recordsAfter(from, BATCH, end) : Promise.resolve([]);
    let ahead: { from: string; entries: Promise<CountedEntry[]> } | undefined;
    while (!signal.aborted) {
      const { text, positions } = await this.#positions();
      const from = this.#oldest(positions);
      const entries = await (ahead?.from === from ? ahead.entries : read(from));
      const last = entries.at(-1)?.id;
      if (!last) return;
      // Redis gathers the next batch while this one is parsed.
      ahead = { from: last, entries: read(last) };
      ahead.entries.catch(ignore);
      const uncounted: [endpoint: string, field: string][] = [];
      const writes = await this.#count(
        entries.map((entry) => this.#itemOf(entry, positions, uncounted)).filter((item) => item !== undefined),
      );
      for (const name of this.#feeds.keys())
        if (isAfter(last, positions.get(name) ?? BEFORE_ALL)) positions.set(name, last);
      if (text === '') this.#noteDayStarts(positions);
      const stored = await this.#totals.commit(text, [...writes, ...this.#totals.addUncounted(uncounted)], positions);
      for (const [endpoint, field] of stored ? new Map(uncounted) : []) onUncounted?.(endpoint, field);
    }
  }

  /**
   * Has the next `catchUp` count the picks and the stock that the stream holds again.
   * Each replaces what it added before.
   */
  async rewind(): Promise<void> {
    await this.#readFeeds();
    for (let stored = false; !stored; ) {
      const { text, positions } = await this.#positions();
      for (const [name, { kind }] of this.#feeds) if (kind !== 'counters') positions.set(name, BEFORE_ALL);
      this.#noteDayStarts(positions);
      stored = await this.#totals.commit(text, this.#totals.forgetUncounted(), positions);
    }
  }

  #noteDayStarts(positions: Positions): void {
    positions.set(DAY_STARTS, String(this.#source.velocity.dayStarts));
  }

  async #readFeeds(): Promise<void> {
    const counted = new Set((await this.#positions()).positions.keys());
    this.#feeds = feedsOf(this.#source, await this.#store.checkpoints<Identity>(), counted);
  }

  async #positions(): Promise<{ text: string; positions: Positions }> {
    const text = await this.#totals.positions();
    return { text, positions: readPositions(text) };
  }

  #oldest(positions: Positions): string {
    return [...this.#feeds.keys()]
      .map((name) => positions.get(name) ?? BEFORE_ALL)
      .reduce((a, b) => (isAfter(a, b) ? b : a));
  }

  #itemOf(entry: CountedEntry, positions: Positions, uncounted: [string, string][]): Item | undefined {
    const { id, endpoint, op, data } = entry;
    const feed = this.#feeds.get(endpoint);
    if (!feed || op === 'rename' || !isAfter(id, positions.get(endpoint) ?? BEFORE_ALL)) return undefined;
    const record = JSON.parse(data) as Json;
    const read = op === 'upsert' && feed.kind ? eventOf(record, feed.kind, this.#source, timeOf(id)) : undefined;
    const event = typeof read === 'string' ? undefined : read;
    if (typeof read === 'string') uncounted.push([endpoint, read]);
    // A counter or a stock level that has no reading this time keeps its history.
    if (typeof read === 'string' && feed.kind !== 'picks') return undefined;
    return { kind: feed.kind ?? 'picks', isLog: feed.isLog, names: feed.namesOf(entry, record), event, id };
  }

  async #count(items: Item[]): Promise<Writes> {
    const names: string[] = [];
    for (const item of items) names.push(...item.names);
    const ledger = await Ledger.open(this.#totals, names);
    const picks = await this.#countPicks(
      items.filter((item) => item.kind !== 'stock'),
      ledger,
    );
    const stock = await this.#countStock(
      items.filter((item) => item.kind === 'stock'),
      ledger,
    );
    return [...picks, ...stock, ...ledger.writes()];
  }

  /** Reads the numbers of the items' slots, and returns the slots that have none yet. */
  async #unknownSlots(items: Item[]): Promise<string[]> {
    const missing = new Set<string>();
    for (const { event } of items) if (event && !this.#slots.has(event.slot)) missing.add(event.slot);
    for (const [name, number] of await this.#totals.readJson<number>('slots', [...missing]))
      if (number !== undefined) this.#slots.set(name, number);
    return [...missing].filter((name) => !this.#slots.has(name));
  }

  async #countPicks(items: Item[], ledger: Ledger): Promise<Writes> {
    const fresh = await this.#unknownSlots(items);
    const known = fresh.length > 0 ? await this.#totals.slotCount() : 0;
    const numbered = new Map(fresh.map((name, at) => [name, known + at]));
    const totals = new TotalsChange();
    const tours = new TourChange();
    for (const item of items) {
      const { kind, names, event } = item;
      const name = names[0] ?? '';
      const taken = takeEntries(ledger, item);
      const reading = event && {
        day: dayOf(this.#source, event.at),
        slot: this.#slots.get(event.slot) ?? numbered.get(event.slot) ?? 0,
        at: event.at,
        amount: event.amount,
        units: event.units,
      };
      if (kind === 'counters' && reading) {
        const { entry, rise } = counterEntry(taken[0], reading);
        if (rise !== 0) totals.add([reading.day, reading.slot, rise, null], reading.at);
        ledger.put(name, entry);
        continue;
      }
      const after = reading && pickEntry(reading);
      const before = taken.flatMap(({ c }) => c ?? []);
      for (const contribution of before) totals.add(contribution, undefined);
      for (const contribution of after?.c ?? []) totals.add(contribution, reading?.at);
      if (after) ledger.put(name, after);
      for (const [day] of before) for (const each of names) tours.remove(day, each);
      if (reading && reading.amount > 0 && event?.tour !== undefined)
        tours.add(
          reading.day,
          name,
          { tour: event.tour, slot: reading.slot, picks: reading.amount },
          reading.at - startOfDay(this.#source, reading.day),
        );
    }
    const changes = await Promise.all([totals.writes(this.#totals), tours.writes(this.#totals)]);
    return [...this.#totals.addSlots(fresh, known), ...changes.flat()];
  }

  async #countStock(items: Item[], ledger: Ledger): Promise<Writes> {
    const stock = await this.#totals.readJson<Stock>('stock', [
      ...items.flatMap(({ event }) => event?.slot ?? []),
      ...[...ledger.json.values()].flatMap((entry) => entry?.s ?? []),
    ]);
    for (const item of items) {
      const { names, event, id, isLog } = item;
      const name = names[0] ?? '';
      const [before, ...older] = takeEntries(ledger, item);
      const at = event?.at ?? timeOf(id);
      const read = (slot: string, part: string, quantity: number): void => {
        const known = stock.get(slot);
        const isOlderLogEntry = isLog && known !== undefined && at < known.at;
        if (!isOlderLogEntry) stock.set(slot, withReading(known, at, part, quantity));
      };
      for (const { s: slot, p = '' } of older) if (slot) read(slot, p, 0);
      // A recount meets a record's older versions again.
      const isSuperseded = before?.i ? isAfter(before.i, id) : at < (before?.t ?? -Infinity);
      if (before && isSuperseded) {
        ledger.put(name, before);
        continue;
      }
      const part = isLog ? (event?.lot ?? '') : valueHash(name).toString(36);
      if (event) read(event.slot, part, event.amount);
      // A record that moved or was deleted has left its old place.
      if (before?.s && (before.s !== event?.slot || (before.p ?? '') !== part)) read(before.s, before.p ?? '', 0);
      if (event) ledger.put(name, { s: event.slot, t: at, p: part, i: id });
    }
    return this.#totals.jsonChanges('stock', stock);
  }
}
