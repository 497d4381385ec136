import type { Source } from '../../base/config/settings.ts';
import { UsageError } from '../../base/support/errors.ts';
import { dayText } from '../../base/time/moment.ts';
import type { SourceStore } from '../../store/source-store.ts';
import { dayOf } from './days.ts';
import { slotParts } from './event.ts';
import { VelocityFold } from './fold.ts';
import { storedDays } from './prune.ts';
import type { VelocitySource } from './sums.ts';
import { VelocityStore } from './velocity-store.ts';

const NAMES_AT_ONCE = 2000;

/** Counts all that is published by now, so that a question about the totals covers it. */
export async function catchUp(store: SourceStore, source: Source, signal: AbortSignal): Promise<void> {
  if (!source.endpoints.some((endpoint) => endpoint.velocity)) {
    throw new UsageError(
      `No endpoint of ${source.name} feeds velocity. Add "velocity: picks" to the one that lists picks.`,
    );
  }
  await store.checkFormat();
  await new VelocityFold(store, source).catchUp(signal);
  signal.throwIfAborted();
}

/** The first and the last day with picks, and today in the warehouse's zone. */
export interface History {
  first: string | null;
  last: string | null;
  today: string;
}

export async function readHistory(store: SourceStore, source: VelocitySource): Promise<History> {
  const { kept, newest } = await storedDays(store, source);
  const today = dayText(dayOf(source, Date.now()));
  return newest === undefined
    ? { first: null, last: null, today }
    : { first: dayText(kept[0] ?? newest), last: dayText(newest), today };
}

export async function whereThePicksAre(store: SourceStore, source: VelocitySource): Promise<string> {
  const { first, last } = await readHistory(store, source);
  return last
    ? `The picks run from ${first} to ${last}; choose a window within those days.`
    : 'No picks have been published yet.';
}

export async function readOwners(store: SourceStore): Promise<string[]> {
  const totals = new VelocityStore(store);
  const owners = new Set<string | undefined>();
  for (let first = 0, count = await totals.slotCount(); first < count; first += NAMES_AT_ONCE)
    for (const name of await totals.slotNames(first, NAMES_AT_ONCE)) owners.add(slotParts(name)[2]);
  return [...owners].filter((owner) => owner !== undefined).sort();
}
