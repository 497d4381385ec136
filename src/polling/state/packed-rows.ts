import { type Fingerprint, hexOf, writeFingerprint } from '../../base/support/fingerprint.ts';
import { SECOND } from '../../base/support/units.ts';
import type { Prepared } from '../records/batch.ts';

const ENTRY = 37;
const KINDS = { valid: 0, invalid: 1, held: 2, delete: 3 };
const OCCURRENCES = { first: 0, 'same-page': 4, 'earlier-page': 8 };
const WITH_NOTE = 16;
// Redis serves nobody else while it runs a commit.
const MAX_ROWS = 5000;

/** Rows as lua/commit.lua reads them. One argument for each field would be a third slower. */
export interface PackedRows {
  heads: Buffer;
  lines: string;
}

/** The fingerprint of a stored id, with no content. */
export function fingerprintOfId(id: Buffer): Fingerprint {
  return { id0: id.readInt32LE(0), id1: id.readInt32LE(4), id2: id.readInt32LE(8), content0: 0, content1: 0 };
}

let lastArrival = 0;

/** The time in microseconds, but never the same twice, so that the rows of one page have an order too. */
function nextArrival(now: number): number {
  lastArrival = Math.max(lastArrival + 1, now * 1000);
  return lastArrival;
}

/** See lua/entry.lua and lua/rows.lua. */
function pack(records: Prepared[]): PackedRows {
  const heads = Buffer.alloc(records.length * (ENTRY + 1));
  const view = new DataView(heads.buffer, heads.byteOffset);
  const now = Date.now();
  const lines: string[] = [];
  records.forEach((record, row) => {
    const note = record.former ? { ...record.note, former: hexOf(record.former) } : record.note;
    writeFingerprint(view, row * ENTRY, record.fingerprint);
    view.setFloat64(row * ENTRY + 20, record.version > 0 ? record.version : -nextArrival(now), true);
    view.setUint32(row * ENTRY + 32, Math.floor(now / SECOND), true);
    view.setUint8(
      records.length * ENTRY + row,
      KINDS[record.kind] + OCCURRENCES[record.occurrence] + (note ? WITH_NOTE : 0),
    );
    lines.push(record.key, record.text);
    if (note) lines.push(JSON.stringify(note));
  });
  lines.push('');
  return { heads, lines: lines.join('\n') };
}

/** At least one part, so that a page with no rows can still carry a checkpoint. */
export function packRows(records: Prepared[]): PackedRows[] {
  const parts = Math.max(1, Math.ceil(records.length / MAX_ROWS));
  return Array.from({ length: parts }, (_, part) => pack(records.slice(part * MAX_ROWS, (part + 1) * MAX_ROWS)));
}
