import { plural } from '../../base/support/units.ts';

export interface ReplayResult {
  /** Letters that are dead no more: the sum of the next three. */
  passed: number;
  published: number;
  /** The stream has that version of the record, or a newer one. */
  duplicate: number;
  /** `where` now drops them, or their child request is queued again. */
  filtered: number;
  still_dead: number;
  /** Letters of endpoints that the config no longer has. */
  skipped: number;
  /** Letters that were purged, or cleared by a newer version, before their turn. */
  gone: number;
}

export function replayText({
  passed,
  published,
  duplicate,
  filtered,
  still_dead: dead,
  skipped,
  gone,
}: ReplayResult): string {
  const fates = [
    `${published} published`,
    duplicate > 0 && `${duplicate} already in the stream or outdated`,
    filtered > 0 && `${filtered} filtered by where`,
  ];
  return [
    `${plural(passed, 'dead letter')} passed${passed > 0 ? ` (${fates.filter(Boolean).join(', ')})` : ''}, and ${dead} still fail.`,
    skipped > 0 && `${skipped} were skipped, since the config lacks their endpoints.`,
    gone > 0 && `${gone} were skipped, since they were purged, or the WMS has replaced or dropped their rows.`,
  ]
    .filter(Boolean)
    .join(' ');
}
