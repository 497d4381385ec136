// Two questions about invalid rows. The pace follows the new records. Health follows all that the WMS now gives.
import type { Endpoint } from '../../base/config/settings.ts';
import { MIN_RECORDS_JUDGED, type StreamWriter } from '../ingest/stream-writer.ts';
import { type Checkpoint, invalidShare } from './checkpoint.ts';

function describe(share: number, rows: string, error: StreamWriter['anyError']): string {
  const example = error ? `, as in: ${error.field} ${error.message}` : '';
  return `${Math.round(share * 100)}% of ${rows} are invalid${example}`;
}

/** Why this poll has failed validation, if it has. */
export function tooManyNewInvalid(
  { recent }: Checkpoint,
  { maxInvalid }: Endpoint,
  { newInvalid, sampleError }: StreamWriter,
): string | undefined {
  const share = invalidShare({ recent });
  if (newInvalid === 0 || recent.length < MIN_RECORDS_JUDGED || share <= maxInvalid) return undefined;
  return describe(share, `the last ${recent.length} new records`, sampleError);
}

/** Why the endpoint is failing after a complete poll, whether or not its dead letters are new. */
export function tooManyInvalid(
  checkpoint: Checkpoint,
  endpoint: Endpoint,
  writer: StreamWriter,
): Checkpoint['invalidRows'] {
  const { maxInvalid, signature, incremental, syncToken, parent } = endpoint;
  const rows = writer.counts.received - writer.counts.filtered;
  const because = (error: string | undefined): Checkpoint['invalidRows'] => (error ? { error, signature } : undefined);
  if (rows >= MIN_RECORDS_JUDGED) {
    const share = writer.invalid / rows;
    return because(share > maxInvalid ? describe(share, `its ${rows} rows`, writer.anyError) : undefined);
  }
  const isWholeList = rows > 0 && !incremental && !syncToken && !parent;
  if (isWholeList) return undefined;
  // A few rows say little, so the verdict stands until the latest new records overturn it.
  const before = checkpoint.invalidRows?.signature === signature ? checkpoint.invalidRows : undefined;
  const latest = checkpoint.recent.slice(-MIN_RECORDS_JUDGED);
  if (writer.recent.length > 0 && invalidShare({ recent: latest }) <= maxInvalid) return undefined;
  return because(tooManyNewInvalid(checkpoint, endpoint, writer)) ?? before;
}
