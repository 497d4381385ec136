// What each pick added to the totals, in about 14 bytes. A Redis hash field for each would take 100. The picks lie in
// buckets by the hash of their key, and the buckets are split one by one as they fill (linear hashing).
import { textHash } from '../../base/support/fingerprint.ts';
import type { Word, Writes } from '../../store/script.ts';
import type { Contribution } from './contribution.ts';
import type { VelocityStore } from './velocity-store.ts';

const PICKS_PER_BUCKET = 24;
/** The field that holds the numbers of buckets and picks. Every other field is a bucket. */
const SIZE = 'size';

// An entry is the key's hash (8 bytes), the day (2), the slot (3), a tag (1), and what the tag calls for.
const DAY_AT = 8;
const SLOT_AT = 10;
const TAG_AT = 13;
const HEAD = 14;
// A tag below NO_UNITS is one pick of so many units. From there it is 1 to 124 picks without units.
const NO_UNITS = 128;
const TWO_SHORTS = 252;
const TWO_DOUBLES = 253;
const NO_SHORT = 0xffff;
const EMPTY: Buffer = Buffer.alloc(0);

const isBelow = (value: number, limit: number): boolean => Number.isInteger(value) && value >= 0 && value < limit;
const lengthOf = (tag = 0): number => HEAD + (tag === TWO_DOUBLES ? 16 : tag === TWO_SHORTS ? 4 : 0);

export const isPackable = ([day, slot]: Contribution): boolean => isBelow(day, 2 ** 16) && isBelow(slot, 2 ** 24);

function tagOf(picks: number, units: number | null): number {
  if (picks === 1 && units !== null && isBelow(units, NO_UNITS)) return units;
  if (units === null && isBelow(picks - 1, TWO_SHORTS - NO_UNITS)) return NO_UNITS + picks - 1;
  return isBelow(picks, NO_SHORT) && isBelow(units ?? 0, NO_SHORT) ? TWO_SHORTS : TWO_DOUBLES;
}

function withEntry(bucket: Buffer, [low, high]: [number, number], [day, slot, picks, units]: Contribution): Buffer {
  const at = bucket.length;
  const tag = tagOf(picks, units);
  const bytes = Buffer.allocUnsafe(at + lengthOf(tag));
  bytes.set(bucket);
  bytes.writeInt32LE(high, bytes.writeInt32LE(low, at));
  bytes.writeUInt16LE(day, at + DAY_AT);
  bytes.writeUIntLE(slot, at + SLOT_AT, 3);
  bytes[at + TAG_AT] = tag;
  if (tag === TWO_SHORTS) bytes.writeUInt16LE(units ?? NO_SHORT, bytes.writeUInt16LE(picks, at + HEAD));
  if (tag === TWO_DOUBLES) bytes.writeDoubleLE(units ?? Number.NaN, bytes.writeDoubleLE(picks, at + HEAD));
  return bytes;
}

function readEntry(bytes: Buffer, at: number): Contribution {
  const day = bytes.readUInt16LE(at + DAY_AT);
  const slot = bytes.readUIntLE(at + SLOT_AT, 3);
  const tag = bytes.readUInt8(at + TAG_AT);
  if (tag < NO_UNITS) return [day, slot, 1, tag];
  if (tag < TWO_SHORTS) return [day, slot, tag - NO_UNITS + 1, null];
  if (tag === TWO_SHORTS) {
    const units = bytes.readUInt16LE(at + HEAD + 2);
    return [day, slot, bytes.readUInt16LE(at + HEAD), units === NO_SHORT ? null : units];
  }
  const units = bytes.readDoubleLE(at + HEAD + 8);
  return [day, slot, bytes.readDoubleLE(at + HEAD), Number.isNaN(units) ? null : units];
}

function entriesOf(bucket: Buffer): Buffer[] {
  const entries: Buffer[] = [];
  for (let at = 0; at < bucket.length; at += lengthOf(bucket[at + TAG_AT]))
    entries.push(bucket.subarray(at, at + lengthOf(bucket[at + TAG_AT])));
  return entries;
}

function find(bucket: Buffer, [low, high]: [number, number]): number | undefined {
  for (let at = 0; at < bucket.length; at += lengthOf(bucket[at + TAG_AT])) {
    if (bucket[at] === (low & 255) && bucket.readInt32LE(at) === low && bucket.readInt32LE(at + 4) === high) return at;
  }
  return undefined;
}

/** The largest power of two that is no more than the number. */
const floorPower = (number: number): number => 1 << (31 - Math.clz32(number));

function bucketOf(low: number, buckets: number): number {
  const half = floorPower(buckets);
  const place = low & (2 * half - 1);
  return place < buckets ? place : place - half;
}

async function readSize(store: VelocityStore): Promise<[buckets: number, picks: number]> {
  const [text] = await store.read('picks', [SIZE]);
  return text ? (JSON.parse(text.toString()) as [number, number]) : [1, 0];
}

/** Some of the buckets, read so that the picks of certain names can be changed in memory and written back. */
export class PackedPicks {
  readonly #store: VelocityStore;
  readonly #buckets = new Map<number, Buffer>();
  readonly #changed = new Set<number>();
  /** A name is added right after it is taken. */
  #last = { name: '', hash: textHash('') };
  #bucketCount: number;
  #pickCount: number;

  private constructor(store: VelocityStore, [buckets, picks]: [number, number]) {
    this.#store = store;
    this.#bucketCount = buckets;
    this.#pickCount = picks;
  }

  /** Only these names may then be taken or added. */
  static async open(store: VelocityStore, names: string[]): Promise<PackedPicks> {
    const table = new PackedPicks(store, await readSize(store));
    await table.#load(names);
    return table;
  }

  /** Removes a pick, and returns what it had added. */
  take(name: string): Contribution | undefined {
    const hash = this.#hashOf(name);
    const number = bucketOf(hash[0], this.#bucketCount);
    const bucket = this.#buckets.get(number) ?? EMPTY;
    const at = find(bucket, hash);
    if (at === undefined) return undefined;
    this.#put(number, Buffer.concat([bucket.subarray(0, at), bucket.subarray(at + lengthOf(bucket[at + TAG_AT]))]));
    this.#pickCount--;
    return readEntry(bucket, at);
  }

  /** The name must have been taken first. */
  add(name: string, contribution: Contribution): void {
    const hash = this.#hashOf(name);
    const number = bucketOf(hash[0], this.#bucketCount);
    this.#put(number, withEntry(this.#buckets.get(number) ?? EMPTY, hash, contribution));
    this.#pickCount++;
  }

  writes(): Writes {
    if (this.#changed.size === 0) return [];
    const changes = [...this.#changed].map((number): [Word, Word | undefined] => {
      const bucket = this.#buckets.get(number);
      return [number, bucket?.length ? bucket : undefined];
    });
    return this.#store.changes('picks', [...changes, [SIZE, JSON.stringify([this.#bucketCount, this.#pickCount])]]);
  }

  /** The writes that drop the picks before a day from these fields of the hash. */
  static async prune(store: VelocityStore, fields: [Buffer, Buffer][], firstKept: number): Promise<Writes> {
    const table = new PackedPicks(store, await readSize(store));
    for (const [field, bucket] of fields) {
      const entries = field.toString() === SIZE ? [] : entriesOf(bucket);
      const kept = entries.filter((entry) => entry.readUInt16LE(DAY_AT) >= firstKept);
      if (kept.length < entries.length) table.#put(Number(field.toString()), Buffer.concat(kept));
      table.#pickCount -= entries.length - kept.length;
    }
    return table.writes();
  }

  #hashOf(name: string): [number, number] {
    if (name !== this.#last.name) this.#last = { name, hash: textHash(name) };
    return this.#last.hash;
  }

  #put(number: number, bucket: Buffer): void {
    this.#buckets.set(number, bucket);
    this.#changed.add(number);
  }

  /** Reads the names' buckets, and splits as many buckets as they may call for. */
  async #load(names: string[]): Promise<void> {
    const before = this.#bucketCount;
    const after = Math.max(before, Math.ceil((this.#pickCount + names.length) / PICKS_PER_BUCKET));
    const fresh = Array.from({ length: after - before }, (_, at) => before + at);
    const numbers = [
      ...new Set([...fresh, ...names.map((name) => textHash(name)[0])].map((low) => bucketOf(low, before))),
    ];
    const stored = await this.#store.read('picks', numbers.map(String));
    for (const [at, number] of numbers.entries()) this.#buckets.set(number, stored[at] ?? EMPTY);
    for (const number of fresh) {
      const half = floorPower(number);
      const entries = entriesOf(this.#buckets.get(number - half) ?? EMPTY);
      const moves = (entry: Buffer): boolean => (entry.readInt32LE(0) & half) !== 0;
      this.#put(number - half, Buffer.concat(entries.filter((entry) => !moves(entry))));
      this.#put(number, Buffer.concat(entries.filter(moves)));
    }
    this.#bucketCount = after;
  }
}
