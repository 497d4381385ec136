import type { Source } from '../../base/config/settings.ts';
import { DAY } from '../../base/support/units.ts';
import type { SourceStore } from '../../store/source-store.ts';
import type { LedgerEntry } from './ledger.ts';
import { type Rewrite, rewrite } from './rewrite.ts';
import { isStockedAt, type Stock } from './stays.ts';
import { VelocityStore } from './velocity-store.ts';

/** Retention counts back from it, so that an old export can be studied. */
async function newestReading(totals: VelocityStore, now: number): Promise<number | undefined> {
  let newest: number | undefined;
  for await (const fields of totals.scan('stock')) {
    for (const [, value] of fields)
      newest = Math.max(newest ?? -Infinity, Math.min(now, (JSON.parse(value.toString()) as Stock).at));
  }
  return newest;
}

/**
 * An old key stays while it is the last word on a slot that holds stock, so that its move or delete can still empty the
 * slot.
 */
function ofKeys(totals: VelocityStore, keptFrom: number, newest: number): Rewrite['change'] {
  return async (fields) => {
    const entries = fields
      .map(([name, value]) => ({ name, entry: JSON.parse(value.toString()) as LedgerEntry }))
      .filter(({ entry }) => entry.s);
    const old = entries.filter(({ entry }) => entry.t !== undefined && entry.t < keptFrom);
    const stocks = await totals.readJson<Stock>(
      'stock',
      old.map(({ entry }) => entry.s ?? ''),
    );
    const isSpent = ({ s = '', t = 0, p = '' }: LedgerEntry): boolean => {
      const stock = stocks.get(s);
      const isLastWord = p === '' ? (stock?.at ?? 0) <= t : stock?.parts?.[p] !== undefined;
      return !isStockedAt(stock, Infinity) || !isLastWord;
    };
    const undated = entries.filter(({ entry }) => entry.t === undefined);
    return totals.changes('ledger', [
      ...old.filter(({ entry }) => isSpent(entry)).map(({ name }): [Buffer, undefined] => [name, undefined]),
      ...undated.map(({ name, entry }): [Buffer, string] => [name, JSON.stringify({ ...entry, t: newest })]),
    ]);
  };
}

function ofSlots(totals: VelocityStore, keptFrom: number): Rewrite['change'] {
  const isLongEmpty = (stock: Stock): boolean => stock.at < keptFrom && !isStockedAt(stock, Infinity);
  return (fields) =>
    totals.changes(
      'stock',
      fields
        .filter(([, value]) => isLongEmpty(JSON.parse(value.toString()) as Stock))
        .map(([name]) => [name, undefined]),
    );
}

/** Once a day: forgets the stock keys, and the empty slots, that have had no reading within the retention. */
export async function pruneStock(store: SourceStore, source: Source, now: number, signal: AbortSignal): Promise<void> {
  if (!source.endpoints.some(({ velocity }) => velocity === 'stock')) return;
  const totals = new VelocityStore(store);
  const { retentionDays } = source.velocity;
  const mark = `${Math.floor(now / DAY)} ${retentionDays}`;
  const newest = (await totals.stockPruned()) === mark ? undefined : await newestReading(totals, now);
  if (newest === undefined) return;
  const keptFrom = newest - retentionDays * DAY;
  await rewrite(totals, { hash: 'ledger', from: '0', change: ofKeys(totals, keptFrom, newest) }, signal);
  if (await rewrite(totals, { hash: 'stock', from: '0', change: ofSlots(totals, keptFrom) }, signal))
    await totals.setStockPruned(mark);
}
