const PAGINGS = [
  'none',
  'top',
  'offset',
  'offset',
  'page',
  'page',
  'keyset cursor',
  'offset cursor',
  'keyset link',
  'offset link',
  'scroll',
  // The client sends the last row's id, so only an empty page ends the list.
  'last id',
];
export const CHANGES = ['edit', 'archive', 'insert', 'late commit'];
export const BAD_ANSWERS = [
  '500',
  '202',
  '204',
  'empty_status',
  'empty list',
  'login page',
  'error inside',
  'truncated page',
];

export function chooser(random) {
  const between = (low, high) => low + Math.floor(random() * (high - low + 1));
  return { between, chance: (share) => random() < share, oneOf: (items) => items[between(0, items.length - 1)] };
}

/** A mistake in the config. Only those are drawn that leave some trace in the answers; docs/guarantees.md lists the others. */
function slipsFor({ paging, order, total, first, reads, xml }) {
  const incremental = reads === 'time' || reads === 'sequence';
  return [
    incremental && order !== 'oldest first' && paging !== 'top' && 'sorted, though it is not',
    ['offset', 'page'].includes(paging) &&
      (first === 1 ? total !== 'capped' : total === 'exact' && !xml) &&
      'wrong first',
    /cursor|link/.test(paging) && 'no paging',
    /cursor|link/.test(paging) && 'wrong next',
  ].filter(Boolean);
}

/** Everything about one WMS's list, and the config that reads it. */
export function drawTraits(random) {
  const { between, chance, oneOf } = chooser(random);
  const paging = oneOf(PAGINGS);
  const reads =
    paging === 'top'
      ? 'time'
      : oneOf(['time', 'time', 'time', 'time', 'time', 'sequence', 'deletes', 'deletes', 'everything']);
  const size = between(8, 50);
  const order =
    { top: 'oldest first', 'last id': 'by id' }[paging] ??
    oneOf(['oldest first', 'oldest first', 'newest first', 'by id']);
  const traits = {
    paging,
    reads,
    size,
    order,
    rows: chance(0.15) ? between(0, size + 1) : chance(0.15) ? size * between(2, 6) : between(size, 8 * size),
    first: between(0, 1),
    linkIn: oneOf(['body', 'header', 'odata']),
    xml: chance(0.1) && !/link|last id/.test(paging),
    // By id, the times are in order, shuffled, or in two ascending runs with the later run first.
    stamps: order === 'by id' ? oneOf(['in order', 'shuffled', 'two runs']) : 'in order',
    ties: reads === 'sequence' ? 1 : oneOf([1, 1, 3, paging === 'top' ? 2 : size + 5]),
    total: oneOf(['none', 'none', 'exact', 'exact', 'stale', 'capped']),
    totalCap: chance(0.5) ? size * between(1, 3) : between(size, 4 * size),
    sizeInRequest: paging === 'top' || (paging !== 'none' && chance(0.75)),
    pageCap: paging !== 'top' && chance(0.25) ? between(5, size - 1) : Infinity,
    sorted: order === 'oldest first' && (paging === 'top' || chance(0.6)),
    changes: chance(0.15) ? [] : chance(0.6) ? [oneOf(CHANGES)] : CHANGES.filter(() => chance(0.6)),
    changeRate: oneOf([0.1, 0.5, 1]),
    // A truncated page that is also the only one looks like a whole list.
    badAnswers: chance(0.3)
      ? []
      : [oneOf(BAD_ANSWERS.filter((kind) => kind !== 'truncated page' || !['none', 'top', 'scroll'].includes(paging)))],
  };
  const byOffset = /offset|page/.test(paging);
  const slip = chance(0.3) ? oneOf(slipsFor(traits)) : undefined;
  // With no way to look at an offset, arrivals can stand in for the few rows that a false order leaves out.
  const hidesInArrivals = slip?.startsWith('sorted') && !(['offset', 'page'].includes(paging) && traits.sizeInRequest);
  return {
    ...traits,
    // A false promise of order is hardest to catch where each page is in order.
    ...(slip?.startsWith('sorted') && chance(0.6) && { order: 'by id', stamps: 'two runs' }),
    unstableTies: byOffset && order !== 'by id' && traits.ties === 3 && chance(0.3),
    queryCap: traits.sorted && reads === 'time' && traits.ties < size && byOffset && chance(0.15) ? 3 * size : Infinity,
    slip,
    // How many of the newest rows are stamped within the lookback.
    recent: chance(0.3) ? between(1, 5) : 0,
    // Rows a second that arrive all through the troubled polls. A request takes a quarter of a second.
    growth:
      paging !== 'none' && !hidesInArrivals && chance(0.1) ? between(2, 2 + Math.min(size, traits.pageCap) / 2) : 0,
    maxRows: chance(0.05) ? between(size, 8 * size) : undefined,
  };
}

const NEXT = { body: 'next', header: undefined, odata: undefined };

function pagingOf({ paging, size, first, linkIn, slip, xml }) {
  const next = (name) => (slip === 'wrong next' ? 'following' : name && `${xml ? 'Reply.' : ''}${name}`);
  if (paging === 'none' || slip === 'no paging') return { type: 'none', size: paging === 'none' ? undefined : size };
  if (paging === 'last id') return { type: 'cursor', size, first: 0, next: 'rows[-1].id' };
  if (paging === 'offset' || paging === 'page')
    return { type: paging, size, first: slip === 'wrong first' ? 1 - first : first };
  return /link|top/.test(paging)
    ? { type: 'link', size, next: next(NEXT[linkIn]) }
    : { type: 'cursor', size, next: next('next') };
}

/** The endpoint's config. */
export function endpointFor(traits, { start, lookback }) {
  const { reads, total, sorted, slip, sizeInRequest, xml } = traits;
  const paging = pagingOf(traits);
  const place = ['offset', 'page', 'cursor'].includes(paging.type) && { [paging.type]: `{{${paging.type}}}` };
  const order = { sorted: sorted || slip === 'sorted, though it is not' };
  const incremental = {
    time: { field: 'last_updated_ts', start: new Date(start).toISOString(), lookback: `${lookback}ms`, ...order },
    sequence: { field: 'seq', format: 'number', ...order },
  }[reads];
  const inside = xml ? 'Reply.' : '';
  return {
    request: {
      path: '/picks',
      query: { ...(incremental && { since: '{{since}}' }), ...place, ...(sizeInRequest && { limit: '{{size}}' }) },
    },
    response: {
      format: xml ? 'xml' : 'json',
      records: `${inside}rows`,
      total: total === 'none' ? undefined : `${inside}count`,
      empty_status: [404],
    },
    paging,
    incremental,
    deletes: reads === 'deletes',
    key: ['id'],
    schema: 'pick',
  };
}
