import type { Endpoint } from '../../base/config/settings.ts';
import { sum } from '../../base/support/numbers.ts';
import { plural } from '../../base/support/units.ts';
import type { Bounds } from '../../polling/scan/range.ts';
import { pagingKindOf } from '../../polling/wms/paging/kinds.ts';
import { boundedScan } from './bounded-scan.ts';
import type { ConfigProblems } from './findings.ts';
import type { Prober } from './prober.ts';
import type { Sample } from './sample.ts';

/** Scans two pages. Where all rows fit on one, it asks for smaller pages, so that there is a second. */
async function pagingProblem(
  prober: Prober,
  configured: Endpoint,
  bounds: Bounds,
  full: Sample,
): Promise<string | undefined> {
  if (full.page.unreadCount) return full.page.unreadCount;
  const { hasPages, seeks } = pagingKindOf(configured);
  const halved = { ...configured, paging: { ...configured.paging, size: Math.ceil(full.rows.length / 2) } };
  const splits = hasPages && configured.placeholders.has('size') && full.rows.length > 1;
  // A sorted list with no paging is continued by its since filter.
  const options = { ...bounds, sorted: !hasPages && Boolean(configured.incremental?.sorted) };
  const smaller = splits ? await boundedScan(prober, halved, options, 2) : undefined;
  // Some servers take only certain sizes.
  const [endpoint, { samples, ended, fault }] = smaller?.samples[0]
    ? [halved, smaller]
    : [configured, await boundedScan(prober, configured, options, hasPages ? 2 : 1, full.page)];
  const [first] = samples;
  if (typeof fault === 'string' || !first) return fault?.toString();
  const rowsRead = sum(samples.map(({ rows }) => rows.length));
  const rowsRemain = rowsRead < Math.max(full.rows.length, first.page.total ?? 0);
  if (fault && (rowsRemain || first.page.offer || first.page.hasMore)) return `page two fails: ${fault.message}`;
  if (ended && rowsRemain)
    return `it ends after ${plural(rowsRead, 'row')}, though there are more; check the paging parameters, and that {{size}} limits one page and not the whole query`;
  return seeks && endpoint.paging.first === 1 ? skippedStart(prober, endpoint, bounds, first) : undefined;
}

/** A WMS that counts from 0 has rows before page 1. */
async function skippedStart(
  prober: Prober,
  endpoint: Endpoint,
  bounds: Bounds,
  first: Sample,
): Promise<string | undefined> {
  if (endpoint.paging.type !== 'page') return undefined;
  const fromZero = { ...endpoint, paging: { ...endpoint.paging, first: 0 } };
  const [before] = (await boundedScan(prober, fromZero, { ...bounds, sorted: false }, 1)).samples;
  if (!before) return undefined;
  const keys = new Set(first.ids.map(({ key }) => key));
  return before.ids.some(({ key }) => keys.has(key))
    ? undefined
    : 'page 0 has other rows than page 1; set paging.first to 0';
}

export async function checkPaging(
  prober: Prober,
  endpoint: Endpoint,
  bounds: Bounds,
  sample: Sample,
  found: ConfigProblems,
): Promise<void> {
  const problem = await pagingProblem(prober, endpoint, bounds, sample);
  if (problem) found.problems.push(`Paging would read only a part: ${problem}.`);
}
