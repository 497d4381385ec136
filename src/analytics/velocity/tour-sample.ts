// Whole tours of each day, on which to judge a swap.
// A day keeps the tours whose hash is below a bound, and halves that bound whenever it holds too many lines.
// The lines lie in buckets by their record's key, so that a correction finds its own.

import { textHash } from '../../base/support/fingerprint.ts';
import { clamp, sum } from '../../base/support/numbers.ts';
import { DAY, HOUR } from '../../base/support/units.ts';
import type { Word, Writes } from '../../store/script.ts';
import type { VelocityStore } from './velocity-store.ts';

export const MAX_LINES_A_DAY = 10_000;
const BUCKETS = Array.from({ length: 64 }, (_, number) => number);
/** The field that holds the number of lines and of halvings. */
const SIZE = 'size';
/**
 * A tour with a line this close to the day's end gets a field `ends:HASH`. One with a line this close to its start
 * gets `began:HASH`, which holds the hash that it had the day before. Where both exist, they are one tour.
 */
const EDGE_MS = HOUR / 2;
// A line is the hash of its record's key (7 bytes), the hash of its tour (4), its slot (4) and its picks (1).
const TOUR_AT = 7;
const SLOT_AT = 11;
const PICKS_AT = 15;
const LINE = 16;

export interface TourLine {
  tour: string;
  slot: number;
  picks: number;
}

export interface SampledTour {
  day: number;
  /** How many of the day's tours it stands for. */
  weight: number;
  slots: number[];
  picks: number;
}

type Change = { key: Buffer; line: Buffer | undefined };

const bucketOf = (key: Buffer): number => key.readUInt8(0) % BUCKETS.length;
const sizeIn = (text: Buffer | null | undefined): [lines: number, halvings: number] =>
  JSON.parse(text?.toString() ?? '[0,0]');
const isSampled = (line: Buffer, halvings: number): boolean => line.readUInt32LE(TOUR_AT) < 2 ** (32 - halvings);
const keyText = (line: Buffer): string => line.toString('latin1', 0, TOUR_AT);

function keyOf(name: string): Buffer {
  const [low, high] = textHash(name);
  const key = Buffer.allocUnsafe(LINE);
  key.writeInt32LE(high, key.writeInt32LE(low));
  return key;
}

function linesIn(bucket: Buffer | null | undefined): Buffer[] {
  return bucket
    ? Array.from({ length: bucket.length / LINE }, (_, at) => bucket.subarray(at * LINE, (at + 1) * LINE))
    : [];
}

/** Changes to the days' samples, gathered so that each bucket is read and written once. */
export class TourChange {
  readonly #days = new Map<number, Change[]>();
  readonly #edges = new Map<number, Map<string, number>>();

  /** `intoDay`: the time since the day began. */
  add(day: number, name: string, { tour, slot, picks }: TourLine, intoDay: number): void {
    const line = keyOf(name);
    // With the day in the hash, a sample does not hold the same carts every day.
    const hashOn = (when: number): number => textHash(`${when}\n${tour}`)[0] >>> 0;
    line.writeUInt32LE(hashOn(day), TOUR_AT);
    const edge = intoDay < EDGE_MS ? 'began' : intoDay > DAY - EDGE_MS ? 'ends' : undefined;
    // Exports with a date and no time would put every tour on the edge.
    if (edge && intoDay > 0)
      this.#edges.set(day, (this.#edges.get(day) ?? new Map()).set(`${edge}:${hashOn(day)}`, hashOn(day - 1)));
    line.writeUInt32LE(slot, SLOT_AT);
    line.writeUInt8(clamp(Math.round(picks), 1, 255), PICKS_AT);
    this.#changesOf(day).push({ key: line, line });
  }

  remove(day: number, name: string): void {
    this.#changesOf(day).push({ key: keyOf(name), line: undefined });
  }

  async writes(store: VelocityStore): Promise<Writes> {
    const lines = await Promise.all([...this.#days].map(([day, changes]) => writeDay(store, day, changes)));
    return [...lines.flat(), ...[...this.#edges].flatMap(([day, fields]) => store.changes(`tours:${day}`, fields))];
  }

  #changesOf(day: number): Change[] {
    const changes = this.#days.get(day) ?? [];
    this.#days.set(day, changes);
    return changes;
  }
}

async function writeDay(store: VelocityStore, day: number, all: Change[]): Promise<Writes> {
  const hash = `tours:${day}` as const;
  const [count, stored] = sizeIn((await store.read(hash, [SIZE]))[0]);
  const changes = all.filter(({ line }) => !line || isSampled(line, stored));
  const mayOverflow = count + changes.length > MAX_LINES_A_DAY;
  const numbers = mayOverflow ? BUCKETS : [...new Set(changes.map(({ key }) => bucketOf(key)))];
  const before = await store.read(hash, numbers.map(String));
  const byKey = new Map(before.flatMap(linesIn).map((line) => [keyText(line), line]));
  const unread = count - byKey.size;
  for (const { key, line } of changes) {
    if (line) byKey.set(keyText(key), line);
    else byKey.delete(keyText(key));
  }
  let lines = [...byKey.values()];
  let halvings = stored;
  while (unread + lines.length > MAX_LINES_A_DAY && halvings <= 32) {
    halvings++;
    lines = lines.filter((line) => isSampled(line, halvings));
  }
  const buckets = BUCKETS.map((): Buffer[] => []);
  for (const line of lines) buckets[bucketOf(line)]?.push(line);
  const changed = numbers.flatMap((number, at): [Word, Word | undefined][] => {
    const bytes = Buffer.concat(buckets[number] ?? []);
    return bytes.equals(before[at] ?? Buffer.alloc(0)) ? [] : [[number, bytes.length > 0 ? bytes : undefined]];
  });
  if (changed.length === 0 && halvings === stored) return [];
  return store.changes(hash, [...changed, [SIZE, JSON.stringify([unread + lines.length, halvings])]]);
}

/** The tours of these days. Where their lines would be more than `maxLines`, each day's sample is halved further. */
export async function readTours(store: VelocityStore, days: number[], maxLines: number): Promise<SampledTour[]> {
  const sizes = await Promise.all(days.map(async (day) => sizeIn((await store.read(`tours:${day}`, [SIZE]))[0])));
  const further = Math.max(0, Math.ceil(Math.log2(sum(sizes.map(([lines]) => lines)) / maxLines)));
  const tours: SampledTour[] = [];
  let unfinished = new Map<string, SampledTour>();
  for (const day of days) {
    const fields = new Map<string, Buffer>();
    for await (const page of store.scan(`tours:${day}`))
      for (const [name, value] of page) fields.set(name.toString(), value);
    const halvings = sizeIn(fields.get(SIZE))[1] + further;
    const byHash = new Map<number, SampledTour>();
    for (const line of BUCKETS.flatMap((number) => linesIn(fields.get(String(number))))) {
      if (!isSampled(line, halvings)) continue;
      const hash = line.readUInt32LE(TOUR_AT);
      let tour = byHash.get(hash) ?? unfinished.get(String(fields.get(`began:${hash}`)));
      if (!tour) {
        tour = { day, weight: 2 ** halvings, slots: [], picks: 0 };
        tours.push(tour);
      }
      tour.slots.push(line.readUInt32LE(SLOT_AT));
      tour.picks += line.readUInt8(PICKS_AT);
      byHash.set(hash, tour);
    }
    unfinished = new Map(
      [...byHash].flatMap(([hash, tour]) =>
        tour.day === day && fields.has(`ends:${hash}`) ? [[String(hash), tour]] : [],
      ),
    );
  }
  return tours;
}
