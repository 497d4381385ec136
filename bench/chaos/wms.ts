import { MINUTE, SECOND } from '../../src/support/units.ts';
import { changes, iso, NO_REPLY, ORDERS, reply, since, times } from '../../test/support/wms.ts';

const HOT_ROWS = 12;
const LOOKBACK = '1s';

const offset = (order, sorted) => ({
  endpoint: (size) => changes({ sorted, lookback: LOOKBACK }, size),
  list: (rows, query) => since(rows, query.since, order),
  from: (_, query) => Number(query.offset),
});

const token = (row) => `${row.last_updated_ts}|${row.id}`;
const keyset = (paging) => ({
  endpoint: (size, random) => ({
    ...changes({ sorted: random() < 0.5, lookback: LOOKBACK }),
    request: { path: '/picks', query: { since: '{{since}}', limit: '{{size}}', ...(paging === 'cursor' && { after: '{{cursor}}' }) } },
    paging: { type: paging, size, next: paging },
  }),
  list: (rows, query) => since(rows, query.since),
  from(all, { after }) {
    const [time, id] = after?.split('|') ?? [];
    return after ? all.filter((row) => ORDERS.oldestFirst(row, { last_updated_ts: time, id: Number(id) }) <= 0).length : 0;
  },
});

/** How a WMS lists its rows: the endpoint that reads it, the rows that a query matches, and where a page starts. */
export const PAGINGS = {
  'offset, sorted': offset(ORDERS.oldestFirst, true),
  'offset, oldest first': offset(ORDERS.oldestFirst, false),
  'offset, newest first': offset(ORDERS.newestFirst, false),
  page: {
    ...offset(ORDERS.byId, false),
    endpoint: (size) => ({
      ...changes({ lookback: LOOKBACK }),
      request: { path: '/picks', query: { since: '{{since}}', page: '{{page}}', limit: '{{size}}' } },
      paging: { type: 'page', size },
    }),
    from: (_, query) => (query.page - 1) * query.limit,
  },
  cursor: keyset('cursor'),
  link: keyset('link'),
  'none, with deletes': { endpoint: () => ({ deletes: true }), list: (rows) => rows, from: () => 0, deletes: true },
};

const FAULTS = {
  reset: ({ response }) => {
    response.destroy();
    return NO_REPLY;
  },
  stall: ({ response }) => {
    response.write('{"rows":[');
    return NO_REPLY;
  },
  truncation: (_, body) => reply(200, JSON.stringify(body).slice(0, -20)),
  'cut connection': ({ response }, body) => {
    response.writeHead(200, { 'content-length': 1e6 }).write(JSON.stringify(body), () => response.destroy());
    return NO_REPLY;
  },
  throttling: () => reply(429),
  overload: () => reply(503),
  'login page': () => reply(200, '<html><title>Sign in</title></html>'),
};

/** A WMS whose rows keep changing, and whose answers fail at random. Its rows are the ledger that the stream is held against. */
export class ChaoticWms {
  rows = new Map();
  faultRate = 0;
  /** Called with each request before it is answered, once the answer is fixed. */
  beforeAnswer;
  #nextId = 1;

  constructor(paging, random, history = 300) {
    Object.assign(this, { paging, random });
    const start = Date.now() - 2 * history * MINUTE;
    // Rows come in threes on one timestamp.
    times(history, (at) => this.#write(this.#nextId++, start + Math.floor(at / 3) * 5 * MINUTE));
  }

  /** Adds, changes or deletes one row. `mostRows` bounds the data. */
  change(mostRows = Infinity) {
    const { random } = this;
    const kind = random();
    const ids = [...this.rows.keys()];
    const id = ids[Math.floor(random() * (kind < 0.6 ? HOT_ROWS : ids.length))];
    if (kind < 0.25 && ids.length < mostRows) this.#write(this.#nextId++, Date.now());
    else if (kind > 0.95 && this.paging.deletes) this.rows.delete(id);
    else this.#write(id, Math.max(Date.now(), Date.parse(this.rows.get(id).last_updated_ts) + 1));
  }

  async answer(request) {
    const { query } = request;
    const all = this.paging.list([...this.rows.values()], query);
    const from = this.paging.from(all, query);
    const rows = all.slice(from, from + Number(query.limit ?? Infinity));
    const cursor = from + rows.length < all.length ? token(rows.at(-1)) : null;
    const body = { count: all.length, rows, cursor, link: cursor && `?${new URLSearchParams({ ...query, after: cursor })}` };
    await this.beforeAnswer?.(request);
    await new Promise((done) => setTimeout(done, (this.random() * SECOND) / 100));
    if (this.random() >= this.faultRate) return body;
    const faults = Object.values(FAULTS);
    return faults[Math.floor(this.random() * faults.length)](request, body);
  }

  #write(id, at) {
    const { random } = this;
    const version = (this.rows.get(id)?.version ?? 0) + 1;
    const row = {
      id,
      version,
      sku_id: `SKU-${Math.floor(random() * 20)}`,
      location_code: 'A-1',
      pick_count: random() < 0.03 ? -1 : 1 + Math.floor(random() * 4),
    };
    this.rows.set(id, { ...row, state: id % 17 === 0 ? 'open' : 'done', last_updated_ts: iso(at) });
  }
}
