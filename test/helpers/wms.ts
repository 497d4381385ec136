import { once } from 'node:events';
import { createServer } from 'node:http';
import { text as readAll } from 'node:stream/consumers';
import { DAY, HOUR, SECOND } from '../../src/base/support/units.ts';

const REPLY = Symbol('reply');

export const reply = (status, body = '', headers = {}) => ({ [REPLY]: true, status, body, headers });
/** For a handler that uses `request.response` itself. */
export const NO_REPLY = Symbol('no reply');

/** A server whose handler returns the JSON of a 200, or a `reply`. */
export async function serve(handler, { create = createServer, record = true } = {}) {
  const requests = [];
  let count = 0;
  const server = create(async (incoming, response) => {
    const text = await readAll(incoming).catch(() => '');
    const { pathname: path, searchParams } = new URL(incoming.url, 'http://wms');
    const { method, url, headers } = incoming;
    const json = /^[[{]/.test(text) ? JSON.parse(text) : undefined;
    const request = {
      n: ++count,
      at: Date.now(),
      method,
      url,
      path,
      query: Object.fromEntries(searchParams),
      headers,
      text,
      json,
      response,
    };
    if (record) requests.push(request);
    const result = await (async () => handler(request))().catch((error) => reply(400, { error: error.message }));
    if (result === NO_REPLY) return;
    const answer = result?.[REPLY] ? result : reply(200, result);
    const body =
      typeof answer.body === 'string' || Buffer.isBuffer(answer.body) ? answer.body : JSON.stringify(answer.body);
    response.writeHead(answer.status, { 'content-type': 'application/json', ...answer.headers }).end(body);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  return { url: `http://127.0.0.1:${port}`, port, server, requests, close: () => server.close().closeAllConnections() };
}

export const iso = (time) => new Date(time).toISOString();
export const times = (count, make) => Array.from({ length: count }, (_, at) => make(at + 1));

/** Noon UTC, three days ago. */
export const BASE = Math.floor(Date.now() / DAY) * DAY - 3 * DAY + 12 * HOUR;

/** Picks are ten minutes apart, so that the default lookback covers none but the last. */
export const pick = (id, changes = {}) => ({
  id,
  sku_id: `SKU-${id % 7}`,
  location_code: `A-${id % 5}`,
  pick_count: 1,
  last_updated_ts: iso(BASE + (id % 300) * 600 * SECOND + Math.floor(id / 300)),
  ...changes,
});
export const picks = (count, changes = () => ({})) => times(count, (id) => pick(id, changes(id)));

export const ORDERS = {
  oldestFirst: (a, b) => Date.parse(a.last_updated_ts) - Date.parse(b.last_updated_ts) || a.id - b.id,
  newestFirst: (a, b) => ORDERS.oldestFirst(b, a),
  byId: (a, b) => a.id - b.id,
};

export function since(rows, time, order = ORDERS.oldestFirst) {
  return rows.filter((row) => !(Date.parse(row.last_updated_ts) < Date.parse(time))).sort(order);
}

/** The answer to the request of `changes()`. */
export function pageOf(rows, { query }, order) {
  const all = since(rows, query.since, order);
  return { count: all.length, rows: all.slice(Number(query.offset), Number(query.offset) + Number(query.limit)) };
}

/** An incremental endpoint with offset paging. */
export const changes = (incremental = {}, size = 10) => ({
  request: { path: '/picks', query: { since: '{{since}}', offset: '{{offset}}', limit: '{{size}}' } },
  paging: { type: 'offset', size },
  incremental: { field: 'last_updated_ts', start: iso(BASE - DAY), ...incremental },
});
