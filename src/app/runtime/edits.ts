import { dayStartsNote } from '../../analytics/velocity/days.ts';
import { readPositions, VelocityStore } from '../../analytics/velocity/velocity-store.ts';
import type { Settings, Source } from '../../base/config/settings.ts';
import { plural } from '../../base/support/units.ts';
import type { Checkpoint } from '../../polling/poller/checkpoint.ts';
import { type Adoption, adoptAll, type StoredState } from '../../polling/poller/config-changes.ts';
import { dropLookupTable, renameEndpoint, saveCheckpoints } from '../../polling/state/checkpoints.ts';
import { sinksOf } from '../../sinks/sink-position.ts';
import { takes } from '../../sinks/sinks.ts';
import { storedNames } from '../../store/identity.ts';
import type { Lease } from '../../store/lease.ts';
import type { SourceStore } from '../../store/source-store.ts';
import type { Store } from '../../store/store.ts';

async function storedState(store: SourceStore): Promise<StoredState> {
  const [checkpoints, positions, lastEntry] = await Promise.all([
    store.checkpoints<Checkpoint>(),
    new VelocityStore(store).positions(),
    store.lastRecordId(),
  ]);
  return { checkpoints, lastEntry, counted: new Set(readPositions(positions).keys()) };
}

async function previewSinks(store: SourceStore, { sinks }: Settings): Promise<string[]> {
  const [stored, entries] = await Promise.all([sinksOf(store), store.recordCount()]);
  const configured = sinks.filter((sink) => takes(sink, store.name)).map(({ name }) => name);
  return [
    ...configured
      .filter((name) => entries > 0 && !stored.includes(name))
      .map((name) => `The sink ${name} is new, so it gets the ${plural(entries, 'event')} in the stream.`),
    ...stored
      .filter((name) => !configured.includes(name))
      .map((name) => `The sink ${name} is not in the config. Its position is kept.`),
  ];
}

/**
 * What this config would cause, held against the stored state. Changes nothing.
 * Throws a UsageError for an edit that is refused.
 */
export async function previewEdits(settings: Settings, root: Store, now: number): Promise<string[]> {
  const preview = async (source: Source): Promise<string[]> => {
    const store = root.source(source.name);
    const state = await storedState(store);
    const adoptions = adoptAll(source, state, now);
    const claimed = [...storedNames(source.endpoints, state.checkpoints).values()];
    const left = [...state.checkpoints.keys()].filter((name) => !claimed.includes(name));
    return [
      ...[dayStartsNote(await new VelocityStore(store).positions(), source) ?? []]
        .flat()
        .map((note) => `${source.name}: ${note}`),
      ...left.map(
        (name) => `${source.name}.${name} is not in the config. Its records stay in the sinks and in velocity.`,
      ),
      ...[...adoptions].flatMap(([name, { notes }]) => notes.map((note) => `${source.name}.${name}: ${note}`)),
      ...(await previewSinks(store, settings)).map((note) => `${source.name}: ${note}`),
    ];
  };
  return (await Promise.all(settings.sources.map(preview))).flat();
}

/** Brings the stored state of these endpoints in line with the config. None of them may be running. */
export async function applyEdits(
  lease: Lease,
  source: Source,
  names: string[],
  now: number,
): Promise<Map<string, Adoption>> {
  const all = adoptAll(source, await storedState(lease.store), now);
  const adoptions = [...all].filter(([name]) => names.includes(name));
  for (const [name, { renamedFrom, checkpoint }] of adoptions)
    if (renamedFrom) await renameEndpoint(lease, renamedFrom, name, checkpoint);
  for (const [name, { lookupTableChanged }] of adoptions) if (lookupTableChanged) await dropLookupTable(lease, name);
  await saveCheckpoints(
    lease,
    adoptions.filter(([, { mustBeStored }]) => mustBeStored).map(([name, { checkpoint }]) => [name, checkpoint]),
  );
  return all;
}
