import { rest } from '../../base/support/waiting.ts';
import type { Writes } from '../../store/script.ts';
import type { VelocityHash, VelocityStore } from './velocity-store.ts';

export interface Rewrite {
  hash: VelocityHash;
  /** The cursor to start from. */
  from: string;
  /** It stops after the page that ends past this value of `performance.now()`. */
  deadline?: number;
  /** `next`: the cursor after these fields, or undefined after the last. */
  change(fields: [Buffer, Buffer][], next: string | undefined): Promise<Writes> | Writes;
}

/** Changes a hash page by page, while records are being counted into it. Returns whether it came to the end. */
export async function rewrite(
  store: VelocityStore,
  { hash, from, deadline = Infinity, change }: Rewrite,
  signal: AbortSignal,
): Promise<boolean> {
  for (let cursor = from; !signal.aborted && performance.now() < deadline; ) {
    const started = performance.now();
    const before = await store.positions();
    const { fields, next } = await store.page(hash, cursor);
    const writes = await change(fields, next);
    if (writes.length === 0 || (await store.commit(before, writes))) {
      if (next === undefined) return true;
      cursor = next;
    }
    // Each write makes a count that is under way start again, so there is a gap in which one can finish.
    if (writes.length > 0) await rest(performance.now() - started, signal);
  }
  return false;
}
