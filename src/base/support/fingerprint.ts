import { asText, fieldOf, type Json, type JsonObject } from './json.ts';
import { scramble } from './numbers.ts';

// These hashes are stored, so they can never change. They are not cryptographic: SHA-256 would halve the speed.

/**
 * 96 bits that name a key, and 64 that name its content. `id0` picks the dedup bucket, and neighbouring keys share it.
 */
export interface Fingerprint {
  id0: number;
  id1: number;
  id2: number;
  content0: number;
  content1: number;
}

const NEEDS_QUOTES = /^\["|[\p{Cc}\p{Cs}]/u;

// The result of the last hash, kept here so that none is allocated.
let low = 0;
let high = 0;
let third = 0;

function hashText(text: string, seed: number, length = text.length): void {
  let a = seed ^ 0x243f6a88;
  let b = seed ^ 0x13198a2e;
  let c = seed ^ 0x03707344;
  for (let at = 0; at < length; at++) {
    const code = text.charCodeAt(at);
    a = Math.imul(a ^ code, 0x9e3779b1);
    a = (a << 13) | (a >>> 19);
    b = Math.imul(b ^ code, 0x85ebca77);
    b = (b << 17) | (b >>> 15);
    c = Math.imul(c ^ code, 0xc2b2ae3d);
    c = (c << 11) | (c >>> 21);
  }
  low = scramble(a + length);
  high = scramble(b + low);
  third = scramble(c + high);
  low = scramble(low + third);
}

/** The members of an object are summed, so that their order does not matter. */
function hashMembers(object: JsonObject, skipped: readonly string[]): void {
  let a = 0x452821e6;
  let b = 0x38d01377;
  for (const name in object) {
    if (skipped.includes(name)) continue;
    hashText(name, 0);
    const nameLow = low;
    const nameHigh = high;
    hashValue(object[name] ?? null);
    a = (a + scramble(low ^ nameLow)) | 0;
    b = (b + scramble(high ^ nameHigh)) | 0;
  }
  low = scramble(a);
  high = scramble(b);
}

function hashValue(value: Json): void {
  if (typeof value === 'string') hashText(value, 1);
  else if (typeof value !== 'object' || value === null) hashText(String(value), 2);
  else if (!Array.isArray(value)) hashMembers(value, []);
  else {
    let a = 0x3c6ef372;
    let b = 0x510e527f;
    for (const item of value) {
      hashValue(item);
      a = scramble(Math.imul(a, 31) + low);
      b = scramble(Math.imul(b, 37) + high);
    }
    low = a;
    high = b;
  }
}

/** A key without its last digit. Ids mostly count up, so a page's keys then share a tenth as many dedup buckets. */
function stemLength(key: string): number {
  const last = key.length - (key.endsWith('"]') ? 3 : 1);
  const code = key.charCodeAt(last);
  return code >= 48 && code <= 57 ? last : key.length;
}

function singleKeyText(value: Json | undefined): string {
  const text = asText(value ?? '');
  return NEEDS_QUOTES.test(text) ? JSON.stringify([text]) : text;
}

/** The value of a single field, or a JSON array of several; empty where a part is missing. Never holds a line break. */
export function keyText(values: (Json | undefined)[]): string {
  if (values.length === 1) return singleKeyText(values[0]);
  const parts = values.map((value) => asText(value ?? ''));
  return parts.includes('') ? '' : JSON.stringify(parts);
}

/** How one endpoint's records are told apart. */
export class KeyDefinition {
  readonly fields: readonly string[];
  readonly #salt: number;

  constructor(endpoint: string, fields: readonly string[]) {
    this.fields = fields;
    hashText(JSON.stringify([endpoint, fields]), 0);
    this.#salt = low;
  }

  missingFrom(record: Json): string[] {
    return this.fields.filter((field) => (fieldOf(record, field) ?? '') === '');
  }

  textOf(record: Json): string {
    const { fields } = this;
    return fields.length === 1
      ? singleKeyText(fieldOf(record, fields[0] ?? ''))
      : keyText(fields.map((field) => fieldOf(record, field)));
  }

  /** What a `delete` carries. */
  dataOf(record: Json): string {
    return JSON.stringify(Object.fromEntries(this.fields.map((field) => [field, fieldOf(record, field)])));
  }

  /** The key's own fields are no part of the content, so that `7` and `"7"` are one record. */
  fingerprint(key: string, record: JsonObject): Fingerprint {
    hashMembers(record, this.fields);
    const content0 = low;
    const content1 = high;
    hashText(key, this.#salt, stemLength(key));
    const id0 = low;
    hashText(key, this.#salt);
    return { id0, id1: high, id2: third, content0, content1 };
  }
}

/** Names a raw payload in 24 hex digits, so that a bad record is dead-lettered once. */
export function payloadMark(payload: Json): string {
  hashValue(payload);
  return [low, high, scramble(low ^ high)].map((word) => (word >>> 0).toString(16).padStart(8, '0')).join('');
}

/** Two 32-bit words as one number. 52 bits fit a double exactly. */
const hash52 = (first: number, second: number): number => (second >>> 12) * 2 ** 32 + (first >>> 0);

export const keyHash = ({ id1, id2 }: Fingerprint): number => hash52(id1, id2);

/** Changes with the key, the content and the time of the change. */
export function versionHash({ id1, id2, content0, content1 }: Fingerprint, position: number): number {
  return hash52(scramble(id1 + position) ^ content0, id2 ^ content1);
}

export function valueHash(value: Json): number {
  hashValue(value);
  return hash52(low, high);
}

/** 64 bits that name a text, as two words. */
export function textHash(text: string): [number, number] {
  hashText(text, 3);
  return [low | 0, high | 0];
}

export function writeFingerprint(view: DataView, at: number, fingerprint: Fingerprint): void {
  view.setInt32(at, fingerprint.id0, true);
  view.setInt32(at + 4, fingerprint.id1, true);
  view.setInt32(at + 8, fingerprint.id2, true);
  view.setInt32(at + 12, fingerprint.content0, true);
  view.setInt32(at + 16, fingerprint.content1, true);
}

/** The first 24 digits are the id. */
export function hexOf(fingerprint: Fingerprint): string {
  const bytes = new ArrayBuffer(20);
  writeFingerprint(new DataView(bytes), 0, fingerprint);
  return Buffer.from(bytes).toString('hex');
}
