import type { Prepared } from '../records/batch.ts';
import type { Fingerprint } from '../records/fingerprint.ts';

const HEAD = 30;
const KINDS = { valid: 0, invalid: 1, held: 2, delete: 3 };
const SIGHTINGS = { first: 0, 'same-page': 1, 'earlier-page': 2 };
const WITH_NOTE = 8;
// Redis serves nobody else while it runs a commit.
const MOST_ROWS = 5000;

/** Rows as lua/commit.lua reads them. One argument for each field would be a third slower. */
export interface PackedRows {
  heads: Buffer;
  lines: string;
}

function writePrint(view: DataView, at: number, print: Fingerprint): void {
  view.setInt32(at, print.id0, true);
  view.setInt32(at + 4, print.id1, true);
  view.setInt32(at + 8, print.id2, true);
  view.setInt32(at + 12, print.content0, true);
  view.setInt32(at + 16, print.content1, true);
}

function hexOf(print: Fingerprint): string {
  const bytes = new ArrayBuffer(20);
  writePrint(new DataView(bytes), 0, print);
  return Buffer.from(bytes).toString('hex');
}

/** The fingerprint of a stored id, with no content. */
export function printOfId(id: Buffer): Fingerprint {
  return { id0: id.readInt32LE(0), id1: id.readInt32LE(4), id2: id.readInt32LE(8), content0: 0, content1: 0 };
}

function pack(records: Prepared[]): PackedRows {
  const view = new DataView(new ArrayBuffer(records.length * HEAD));
  let [at, lines] = [0, ''];
  for (const record of records) {
    const note = record.former ? { ...record.note, former: hexOf(record.former) } : record.note;
    writePrint(view, at, record.print);
    view.setFloat64(at + 20, record.version, true);
    view.setUint8(at + 28, KINDS[record.kind] + (note ? WITH_NOTE : 0));
    view.setUint8(at + 29, SIGHTINGS[record.sighting]);
    lines += note ? `${record.key}\n${record.text}\n${JSON.stringify(note)}\n` : `${record.key}\n${record.text}\n`;
    at += HEAD;
  }
  return { heads: Buffer.from(view.buffer), lines };
}

/** At least one part, so that a page with no rows can still carry a checkpoint. */
export function packRows(records: Prepared[]): PackedRows[] {
  const parts = Math.max(1, Math.ceil(records.length / MOST_ROWS));
  return Array.from({ length: parts }, (_, part) => pack(records.slice(part * MOST_ROWS, (part + 1) * MOST_ROWS)));
}
