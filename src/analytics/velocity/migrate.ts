import { SECOND } from '../../base/support/units.ts';
import type { Writes } from '../../store/script.ts';
import type { SourceStore } from '../../store/source-store.ts';
import { Ledger, type LedgerEntry, packedForm } from './ledger.ts';
import { rewrite } from './rewrite.ts';
import { VelocityStore } from './velocity-store.ts';

/** So that a large ledger holds up neither the stream's trimming nor a `run --once`. */
const TIME_AT_ONCE = 20 * SECOND;

/**
 * Packs more of the picks that format 1 stored as JSON. Each page is stored with its cursor, so a kill loses nothing.
 */
export async function migrateLedger(source: SourceStore, signal: AbortSignal): Promise<void> {
  const store = new VelocityStore(source);
  const from = await store.migrationCursor();
  if (from === undefined || !(await store.mayPack())) return;
  const change = async (fields: [Buffer, Buffer][], next: string | undefined): Promise<Writes> => {
    const names = fields
      .filter(([, text]) => packedForm(JSON.parse(text.toString()) as LedgerEntry))
      .map(([name]) => name.toString());
    const ledger = await Ledger.open(store, names);
    for (const name of names) {
      const entry = ledger.take(name);
      if (entry) ledger.put(name, entry);
    }
    return [...ledger.writes(), ...store.migratedTo(next)];
  };
  await rewrite(store, { hash: 'ledger', from, change, deadline: performance.now() + TIME_AT_ONCE }, signal);
}
