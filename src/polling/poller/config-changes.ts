import { prerequisitesOf } from '../../base/config/relations.ts';
import type { Endpoint, Position, Source } from '../../base/config/settings.ts';
import { UsageError } from '../../base/support/errors.ts';
import { digestOf } from '../../base/support/text.ts';
import { MINUTE } from '../../base/support/units.ts';
import { originOf, storedNames } from '../../store/identity.ts';
import { withoutBaseline } from '../pacing/endpoint-pace.ts';
import { earlier, later, positionText, readPositionText } from '../records/position.ts';
import { type Checkpoint, FIRST_ROUND } from './checkpoint.ts';

export interface StoredState {
  checkpoints: Map<string, Checkpoint>;
  /** The endpoints whose records velocity has counted. */
  counted: Set<string>;
  /** The id of the stream's newest entry. */
  lastEntry: string;
}

/** A stored checkpoint, brought in line with today's config. */
export interface Adoption {
  checkpoint: Checkpoint;
  /** What that causes, in plain words. */
  notes: string[];
  renamedFrom: string | undefined;
  /** Whether it must be stored before anything is published. */
  mustBeStored: boolean;
  /** Whether the records that were kept for lookups are void. */
  lookupTableChanged: boolean;
}

const EDITS_REMEMBERED = 50;
const isSequenceNumber = (text: string): boolean => /^-?\d+$/.test(text);

export function startOf({ incremental }: Endpoint, now: number): Position | undefined {
  if (!incremental) return undefined;
  return 'at' in incremental.start ? incremental.start.at : Math.floor((now - incremental.start.ago) / MINUTE) * MINUTE;
}

/**
 * An edit may undo an earlier mistake, so the reread starts where the oldest remembered edit was made.
 * It goes back no further than the dedup table remembers, or forgotten keys would be published twice.
 */
function reselect(checkpoint: Checkpoint, endpoint: Endpoint, source: Source, now: number): string[] {
  const { incremental, selection } = endpoint;
  const horizon = now - source.dedupRetention;
  const times = (texts: (string | undefined)[]): number[] =>
    texts.flatMap((text) => (text && !isSequenceNumber(text) ? Date.parse(text) : []));
  const reached = times([checkpoint.settled ?? checkpoint.watermark]);
  const edits = times(checkpoint.editedAt ?? []);
  const first = startOf(endpoint, now);
  const wanted =
    incremental?.format === 'number' || first === undefined ? undefined : Math.min(Number(first), ...edits);
  const start = wanted === undefined ? first : earlier(later(wanted, horizon), reached[0]);
  const from = start === undefined || !incremental ? undefined : positionText(start, incremental.format);
  const editedAt = [...edits.filter((at) => at > horizon), ...reached]
    .slice(0, EDITS_REMEMBERED)
    .map((at) => positionText(at, 'iso'));
  const marks = {
    token: undefined,
    watermark: undefined,
    settled: undefined,
    resume: undefined,
    healthyUpTo: undefined,
    newestKey: undefined,
  };
  const repair = {
    reconciledUpTo: undefined,
    reconciledBefore: undefined,
    gap: undefined,
    doubt: undefined,
    failedValidations: 0,
  };
  Object.assign(checkpoint, marks, repair, {
    selection,
    start: from,
    editedAt,
    renumberedAt: now,
    shape: undefined,
    unsortedUntil: undefined,
  });
  if (endpoint.parent) return ['The endpoint selects other rows, so it asks again for every parent.'];
  if (endpoint.syncToken)
    return ['The endpoint selects other rows, so its sync token is dropped and it is read again from the start.'];
  if (!from)
    return endpoint.deletes ? ['The endpoint selects other rows. Keys that it no longer lists will be deleted.'] : [];
  const cutShort = wanted !== undefined && start !== undefined && wanted < start;
  return [
    `The endpoint selects other rows, so it is read again from ${from}. The reread publishes only what is missing or changed.`,
    ...(cutShort ? ['Polls go back no further than dedup.retention. A resync reads older rows too.'] : []),
  ];
}

function rekey(checkpoint: Checkpoint, endpoint: Endpoint, source: Source, lastEntry: string, now: number): string {
  const replaced = endpoint.deletes || endpoint.deletesWithin !== undefined;
  Object.assign(checkpoint, {
    key: endpoint.key,
    formerKey: replaced ? undefined : { fields: checkpoint.key, until: now + source.dedupRetention },
    formerKeys: [...(checkpoint.formerKeys ?? []), { fields: checkpoint.key, upTo: lastEntry }],
    resume: undefined,
    newestKey: undefined,
  });
  return `The key has changed. ${replaced ? 'Old keys are deleted, and new ones published.' : 'Records known under the old key are not published again.'}`;
}

/** The table is filled by reading the endpoint again. Its records are not published twice. */
function refillLookupTable(checkpoint: Checkpoint, endpoint: Endpoint, source: Source, now: number): string[] {
  const cause = 'Other endpoints look in this one';
  checkpoint.validators = undefined;
  if (!endpoint.polled) return [`${cause}. Import its file again, so that they find its records.`];
  if (endpoint.parent) return [`${cause}, so it asks again for every parent.`];
  if (!endpoint.incremental && !endpoint.syncToken) return [];
  reselect(checkpoint, endpoint, source, now);
  const older = checkpoint.start ? ` from ${checkpoint.start}. For older records, use "pickpace backfill"` : '';
  return [`${cause}, so it is read again${older}.`];
}

/** An endpoint's lookups and children follow from its records, so they need the resync too. */
export function resyncAdvice({ name: source, endpoints }: Source, { name }: Endpoint): string {
  const isNeeded = endpoints.some((other) => prerequisitesOf(other).includes(name));
  const target = isNeeded ? source : `${source}.${name}`;
  return `What was stored before an edit may differ from what today's config gives. Run: pickpace resync ${target}`;
}

function adopt(
  endpoint: Endpoint,
  storedName: string | undefined,
  source: Source,
  state: StoredState,
  now: number,
): Adoption {
  const { name, selection, mapping, meaning, key, incremental } = endpoint;
  const stored = storedName === undefined ? undefined : state.checkpoints.get(storedName);
  const checkpoint: Checkpoint = stored
    ? { ...stored }
    : {
        selection,
        key,
        round: FIRST_ROUND,
        recent: '',
        failedValidations: 0,
        createdAt: now,
        reconciledAt: now,
        sweptAt: now,
      };
  const origin = originOf(name, storedName, state.checkpoints);
  const renamedFrom = storedName === name ? undefined : storedName;
  const rekeyed = checkpoint.key.join('\n') !== key.join('\n');
  const notes: string[] = [];
  if (renamedFrom) {
    checkpoint.formerNames = [...(checkpoint.formerNames ?? []), renamedFrom].filter((former) => former !== name);
    notes.push(`The state of ${renamedFrom} is carried over.`);
  }
  if (checkpoint.selection !== selection) notes.push(...reselect(checkpoint, endpoint, source, now));
  if (rekeyed) notes.push(rekey(checkpoint, endpoint, source, state.lastEntry, now));
  if ((checkpoint.mapping ?? mapping) !== mapping)
    notes.push(
      'The mapping has changed. A record that now maps differently is published as a new version when it is next read.',
    );
  const request = digestOf([source.baseUrl.href, endpoint.requestSignature, endpoint.paging.size]);
  if (checkpoint.lane && (checkpoint.request ?? request) !== request)
    checkpoint.lane = withoutBaseline(checkpoint.lane);
  const lookupKey = endpoint.isLookedIn ? key : undefined;
  const lookupTableChanged = checkpoint.lookupTable?.key.join('\n') !== lookupKey?.join('\n');
  if (lookupTableChanged) checkpoint.lookupTable = lookupKey && { key: lookupKey, since: now };
  if (lookupTableChanged && lookupKey && stored) notes.push(...refillLookupTable(checkpoint, endpoint, source, now));
  if (checkpoint.formerKey && checkpoint.formerKey.until < now) checkpoint.formerKey = undefined;
  // Until a poll has brought rows, the start follows the config, but does not slide with the passing of time.
  const start = startOf(endpoint, now);
  if (incremental && start !== undefined && checkpoint.watermark === undefined && checkpoint.round === FIRST_ROUND) {
    const first = 'at' in incremental.start ? start : earlier(start, readPositionText(checkpoint.start));
    checkpoint.start = positionText(first, incremental.format);
  }
  if (!stored && state.checkpoints.size > 0)
    notes.push(
      `The endpoint is new, so all its rows${checkpoint.start ? ` from ${checkpoint.start}` : ''} are published.`,
    );
  const isReselected = stored !== undefined && stored.selection !== selection;
  const isRemapped = (stored?.mapping ?? mapping) !== mapping || (stored?.meaning ?? meaning) !== meaning;
  const isEdited = isReselected || isRemapped || rekeyed || renamedFrom !== undefined;
  if (isEdited && endpoint.polled) checkpoint.needsResync = true;
  if (checkpoint.needsResync) notes.push(resyncAdvice(source, endpoint));
  const missesParents = stored ? isReselected || lookupTableChanged : state.checkpoints.has(endpoint.parent ?? '');
  if (endpoint.parent && missesParents) checkpoint.owesAllParents = true;
  return {
    checkpoint: { ...checkpoint, request, mapping, meaning, origin: origin === name ? undefined : origin },
    notes,
    renamedFrom,
    lookupTableChanged,
    mustBeStored: isEdited || lookupTableChanged || (!stored && (origin !== name || endpoint.velocity !== undefined)),
  };
}

/** Throws a UsageError where a new endpoint may be a renamed one, whose picks would then count twice. */
export function adoptAll(source: Source, state: StoredState, now: number): Map<string, Adoption> {
  const { checkpoints, counted } = state;
  const names = storedNames(source.endpoints, checkpoints);
  const claimed = new Set(names.values());
  const left = [...checkpoints.keys()].filter((name) => !claimed.has(name));
  const storedNameFor = ({ name, was, velocity }: Endpoint): string | undefined => {
    if (names.has(name) || was === name) return names.get(name);
    if (was && left.length > 0)
      throw new UsageError(
        `${source.name}.${name} has "was: ${was}", but nothing is stored under that name, and ${left.join(', ')} has left the config. ` +
          `Name that one in "was". If the endpoint is new, write "was: ${name}".`,
      );
    const wasCounted = (other: string): boolean =>
      [other, ...(checkpoints.get(other)?.formerNames ?? [])].some((each) => counted.has(each));
    const suspect = velocity && left.find(wasCounted);
    if (!suspect) return undefined;
    throw new UsageError(
      `${source.name}.${name} is new, and ${suspect} has left the config. If it was renamed, its picks would count twice: ` +
        `add "was: ${suspect}" to ${name}. If it lists other picks, add "was: ${name}".`,
    );
  };
  return new Map(
    source.endpoints.map((endpoint) => [endpoint.name, adopt(endpoint, storedNameFor(endpoint), source, state, now)]),
  );
}
