import type { Json } from '../../base/support/json.ts';
import type { StreamWriter } from '../ingest/stream-writer.ts';
import { emptyBatch, type Prepared } from '../records/batch.ts';
import type { EndpointStore, ListedKey } from '../state/endpoint-store.ts';

const POLLS_TO_MISS = 2;

/** Whether the poll of this round has so far left out a key that an earlier one listed. */
export async function lacksKeys(store: Pick<EndpointStore, 'listedKeys'>, round: number): Promise<boolean> {
  for await (const keys of store.listedKeys()) if (keys.some((key) => key.round < round)) return true;
  return false;
}

function deletionOf({ key, data, last, fingerprint }: ListedKey): Prepared {
  return {
    kind: 'delete',
    key,
    text: data,
    fingerprint,
    former: undefined,
    version: 0,
    occurrence: 'first',
    note: { last, lacking: true },
  };
}

/**
 * After a complete, non-empty poll: deletes the keys that two polls in a row have lacked.
 * Returns how many are missing for the first time.
 */
export async function publishDeletes(
  store: Pick<EndpointStore, 'listedKeys'>,
  writer: Pick<StreamWriter, 'commit' | 'flush' | 'unnamed'>,
  round: number,
): Promise<number> {
  let missedOnce = 0;
  for await (const keys of store.listedKeys()) {
    const mayBeListed = ({ key, data }: ListedKey): boolean =>
      key !== '' && writer.unnamed.mayBe(JSON.parse(data) as Json);
    const missed = keys.filter((key) => key.round < round && !mayBeListed(key));
    const gone = missed.filter((key) => round - key.round >= POLLS_TO_MISS);
    missedOnce += missed.length - gone.length;
    await writer.commit({ ...emptyBatch(), records: gone.map(deletionOf) }, '');
  }
  await writer.flush();
  return missedOnce;
}
