import type { Source } from '../config/settings.ts';
import type { SourceStore } from '../store/source-store.ts';
import { UsageError } from '../support/errors.ts';
import type { Row } from '../support/table.ts';
import { dayText } from '../time/moment.ts';
import { VelocityFold } from './fold.ts';
import { storedDays } from './prune.ts';
import { sumWindow } from './sums.ts';
import { type COLUMNS, locationTable, moverTable, type SkuRow, skuTable } from './tables.ts';
import { type Window, windowBefore } from './window.ts';

export type View = keyof typeof COLUMNS;

async function catchUp(store: SourceStore, source: Source, signal: AbortSignal): Promise<void> {
  if (!source.endpoints.some((endpoint) => endpoint.velocity)) {
    throw new UsageError(`No endpoint of ${source.name} feeds velocity. Add "velocity: picks" to the one that lists picks.`);
  }
  await store.checkFormat();
  await new VelocityFold(store, source).catchUp(signal);
  signal.throwIfAborted();
}

/** Answers for everything published so far. */
export async function queryVelocity(store: SourceStore, source: Source, view: View, window: Window, signal: AbortSignal): Promise<Row[]> {
  await catchUp(store, source, signal);
  if (view === 'location') return locationTable(await sumWindow(store, source, 'location', window));
  const skus = async (span: Window): Promise<SkuRow[]> => skuTable(await sumWindow(store, source, 'sku', span), span.days, source.velocity);
  return view === 'sku' ? skus(window) : moverTable(await skus(windowBefore(window)), await skus(window));
}

export interface DaysWithPicks {
  first: string | null;
  last: string | null;
}

export async function daysWithPicks(store: SourceStore, source: Source, signal: AbortSignal): Promise<DaysWithPicks> {
  await catchUp(store, source, signal);
  const { kept, newest } = await storedDays(store, source);
  return newest === undefined ? { first: null, last: null } : { first: dayText(kept[0] ?? newest), last: dayText(newest) };
}
