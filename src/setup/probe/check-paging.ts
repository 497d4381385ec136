import type { Endpoint } from '../../base/config/settings.ts';
import type { Values } from '../../base/config/template.ts';
import { plural } from '../../base/support/units.ts';
import { pagingKindOf } from '../../polling/wms/paging/kinds.ts';
import type { Slips } from './findings.ts';
import type { Prober } from './prober.ts';
import { isPage, pagerFor, type Sample, sampleOf } from './sample.ts';

/** Reads page two. Where all rows fit on one page, it asks for smaller pages, so that there is a second. */
async function slipInPaging(
  prober: Prober,
  configured: Endpoint,
  common: Values,
  whole: Sample,
): Promise<string | undefined> {
  const { source } = prober;
  const half = Math.ceil(whole.rows.length / 2);
  const halved = { ...configured, paging: { ...configured.paging, size: half } };
  const splits = configured.placeholders.has('size') && whole.rows.length > 1;
  const smaller = splits
    ? await prober.fetch(halved, { ...common, ...pagerFor(halved, source).values() }, { quiet: true })
    : undefined;
  // Some servers take only certain sizes.
  const [endpoint, first] = isPage(smaller) ? [halved, smaller] : [configured, whole.page];
  const pager = pagerFor(endpoint, source);
  pager.values();
  let step = pager.advance(first);
  const rowsRemain = first.rows.length < Math.max(whole.rows.length, first.total ?? 0);
  if (step.kind === 'broken') return step.why;
  if (step.kind === 'end') {
    if (first.offer && !endpoint.paging.hasMore && (rowsRemain || first.total === undefined))
      return `the answer offers a next page (${first.offer}) that the config does not follow; check paging.next`;
    return rowsRemain
      ? `it ends after ${plural(first.rows.length, 'row')}, though there are more; check paging.next, and that {{size}} limits one page and not the whole query`
      : undefined;
  }
  const second = await prober.fetch(endpoint, { ...common, ...pager.values() }, { link: pager.via?.link, quiet: true });
  if (!isPage(second))
    return second && (rowsRemain || pager.via?.promised || first.offer)
      ? `page two fails: ${second.message}`
      : undefined;
  step = pager.advance(second);
  if (step.kind === 'broken') return step.why;
  if (rowsRemain && second.rows.length === 0)
    return 'page two is empty, though there are more rows; check the paging parameters';
  if (step.kind === 'end' && pager.received < Math.min(pager.total ?? 0, second.total ?? Infinity))
    return `the pages end after ${plural(pager.received, 'row')}, short of the total of ${pager.total}; check paging.first`;
  return pager.kind.seeks && endpoint.paging.first === 1
    ? skippedStart(prober, endpoint, common, sampleOf(first, endpoint, source))
    : undefined;
}

/** A WMS that counts from 0 has rows before page 1. */
async function skippedStart(
  prober: Prober,
  endpoint: Endpoint,
  common: Values,
  first: Sample,
): Promise<string | undefined> {
  const before = await prober.fetch(
    endpoint,
    { ...common, size: endpoint.paging.size, page: 0, offset: 0 },
    { quiet: true },
  );
  if (!isPage(before) || before.rows.length === 0 || endpoint.paging.type !== 'page') return undefined;
  const keys = new Set(first.ids.map(({ key }) => key));
  return sampleOf(before, endpoint, prober.source).ids.some(({ key }) => keys.has(key))
    ? undefined
    : 'page 0 has other rows than page 1; set paging.first to 0';
}

function slipWithoutPaging(
  { paging, placeholders, incremental }: Endpoint,
  { page, rows }: Sample,
): string | undefined {
  if (page.offer) return `the answer offers a next page (${page.offer}); add paging`;
  // A sorted list is continued by its since filter.
  if (incremental?.sorted) return undefined;
  if (rows.length < (page.total ?? 0))
    return `the answer has ${rows.length} of ${plural(page.total ?? 0, 'row')}; add paging`;
  return placeholders.has('size') && rows.length === paging.size
    ? 'the answer is as long as paging.size; add paging, or raise the size'
    : undefined;
}

export async function checkPaging(
  prober: Prober,
  endpoint: Endpoint,
  common: Values,
  sample: Sample,
  slips: Slips,
): Promise<void> {
  const { hasPages } = pagingKindOf(endpoint);
  const slip = hasPages ? await slipInPaging(prober, endpoint, common, sample) : slipWithoutPaging(endpoint, sample);
  if (slip) slips.problems.push(`Paging would read only a part: ${slip}.`);
}
