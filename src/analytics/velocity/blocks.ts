// A slot is one SKU in one location. A day's totals are a Redis hash of blocks, each holding the cells of 64
// neighbouring slots as packed bytes: a field for each slot would make a 90-day query read millions of fields.
export const SLOTS_PER_BLOCK = 64;
export const CELL = 25;

/** One slot's totals for one day. */
export interface Cell {
  picks: number;
  units: number;
  /** How many of the records had a quantity. With none, `units` is unknown, not zero. */
  measured: number;
  /** Milliseconds from midnight UTC of the day's date. */
  last: number;
}

export type Block = Map<number, Cell>;

/** Fills `cell` in, and returns its place in the block. */
export function readCell(view: DataView, at: number, cell: Cell): number {
  cell.picks = view.getFloat64(at + 1, true);
  cell.units = view.getFloat64(at + 9, true);
  cell.measured = view.getInt32(at + 17, true);
  cell.last = view.getInt32(at + 21, true);
  return view.getUint8(at);
}

export const emptyCell = (): Cell => ({ picks: 0, units: 0, measured: 0, last: -(2 ** 31) });
export const viewOf = (bytes: Buffer): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

export function unpackBlock(bytes: Buffer | null | undefined): Block {
  const block: Block = new Map();
  const view = viewOf(bytes ?? Buffer.alloc(0));
  for (let at = 0; at < view.byteLength; at += CELL) {
    const cell = emptyCell();
    block.set(readCell(view, at, cell), cell);
  }
  return block;
}

export function packBlock(block: Block): Buffer {
  const bytes = Buffer.allocUnsafe(block.size * CELL);
  let at = 0;
  for (const [place, { picks, units, measured, last }] of block) {
    at = bytes.writeUInt8(place, at);
    at = bytes.writeDoubleLE(units, bytes.writeDoubleLE(picks, at));
    at = bytes.writeInt32LE(last, bytes.writeInt32LE(measured, at));
  }
  return bytes;
}
