import { BASE, iso } from '../../test/helpers/wms.ts';

export const KINDS = ['incremental', 'sync token', 'plain list', 'child', 'import'];

/** The kind of endpoint, and its features. */
export function traitsOf(random) {
  const chance = (share) => random() < share;
  const kind = KINDS[Math.floor(random() * KINDS.length)];
  const lookup = kind !== 'import' && chance(0.45);
  const explode = ['incremental', 'plain list'].includes(kind) && chance(0.35);
  return {
    kind,
    lookup,
    explode,
    deletes: (explode || kind === 'plain list') && chance(0.6),
    deleted: kind !== 'import' && chance(0.4),
    feedHasHistory: chance(0.5),
    velocity: ['picks', 'picks', 'picks', 'stock', 'counters'][Math.floor(random() * 5)],
  };
}

/** What an engineer can edit, each with its choices. The first is where a history starts. */
export function choicesOf({ kind, lookup }) {
  const polled = kind !== 'import';
  return {
    units: ['qty', 'rev'],
    owner: [undefined, 'client'],
    tour: [undefined, 'order'],
    redact: [{}, { phone: 'drop' }, { phone: 'hash' }],
    // Each of these is put right before the history ends.
    mistake: [undefined, 'key field', 'schema', ...(polled ? ['records'] : [])],
    ...(polled && {
      where: [undefined, "step == 'pick'", "client == 'acme'"],
      key: [['id'], ['site', 'id'], ...(lookup ? [['id', 'sku_id']] : [])],
      name: ['picks', 'lines', 'moves'],
    }),
  };
}

const REQUESTS = {
  incremental: {
    request: { path: '/lines', query: { since: '{{since}}', offset: '{{offset}}', limit: '{{size}}' } },
    paging: { type: 'offset', size: 6 },
    incremental: { field: 'last_updated_ts', start: iso(BASE) },
  },
  'sync token': { request: { path: '/feed', query: { since: '{{since}}' } }, incremental: { token: 'sync' } },
  'plain list': { request: { path: '/lines' } },
  child: { parent: 'products', request: { path: '/products/{{parent.id}}/lines' } },
  import: {},
};

/** The source's settings after these edits. `was`: the name that the endpoint last ran under. */
export function sourceOf(traits, { units, owner, tour, redact, mistake, where, key = ['id'], name = 'picks', was }) {
  const { kind, lookup, explode, deletes, deleted, velocity } = traits;
  const amount = {
    picks: { pick_count: { default: 1 } },
    counters: { pick_count: 'rev' },
    stock: { on_hand_qty: 'qty' },
  }[velocity];
  const marks = [deleted && 'cancelled', kind === 'sync token' && 'gone'].filter(Boolean);
  const lines = {
    ...REQUESTS[kind],
    ...(was && was !== name && { was }),
    response: {
      records: mistake === 'records' ? '[@]' : 'rows',
      ...(kind === 'incremental' && mistake !== 'records' && { total: 'count' }),
    },
    ...(explode && { explode: 'lines' }),
    ...(lookup && { lookup: { product: { endpoint: 'products', key: 'product' } } }),
    ...(deletes && { deletes: explode ? { within: ['order'] } : true }),
    ...(marks.length > 0 && { deleted: marks.join(' || ') }),
    where,
    redact: Object.fromEntries(
      Object.entries(redact).map(([path, action]) => [explode ? `lines.${path}` : path, action]),
    ),
    fields: {
      id: mistake === 'key field' ? 'line_id' : 'id',
      site: 'site',
      order: explode ? '_parent.order' : 'order',
      sku_id: lookup ? '_lookup.product.sku' : { from: 'product', type: 'string' },
      location_code: 'bin',
      quantity: { from: units, type: 'number' },
      checked: { from: 'qty', type: 'number' },
      client: 'client',
      phone: 'phone',
      rev: 'rev',
      last_updated_ts: explode ? '_parent.changed' : 'changed',
      ...amount,
    },
    key,
    schema: { type: 'object', required: ['sku_id', ...(mistake === 'schema' ? ['lot'] : [])] },
    max_invalid: '100%',
    velocity,
  };
  const products = {
    request: { path: '/products' },
    response: { records: 'rows' },
    key: ['id'],
    schema: {},
    deletes: true,
  };
  return {
    pacing: { policy: 'fixed', min_interval: '1ms' },
    velocity: { owner, tour },
    endpoints: { products, [name]: lines },
  };
}
