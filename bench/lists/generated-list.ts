import { MINUTE, SECOND } from '../../src/base/support/units.ts';
import { chooser } from './traits.ts';

const TOTAL_CACHED_MS = 2 * SECOND;

const element = (name, value) =>
  `<${name}>${
    typeof value === 'object'
      ? Object.entries(value)
          .map((field) => element(...field))
          .join('')
      : value
  }</${name}>`;

/** A WMS's list that behaves as its traits say. Its rows are the ledger that the stream is held against. */
export class GeneratedList {
  rows = new Map();
  served = 0;
  #nextId = 1;
  #sequence = 0;
  #totals = new Map();
  #scrolls = new Map();

  /** `extras(id)` gives a row's other fields. */
  constructor(traits, random, { now, lookback, extras = () => ({}) }) {
    Object.assign(this, { traits, random, now, lookback, extras, ...chooser(random) });
    const { rows, ties, stamps, recent } = traits;
    this.start = now() - (rows + 10) * 5 * MINUTE;
    const turn = this.between(1, rows);
    const ranks = Array.from({ length: rows }, (_, at) => (stamps === 'two runs' ? (at + turn) % rows : at));
    if (stamps === 'shuffled') this.#shuffle(ranks);
    const timeOf = (rank) =>
      rank >= rows - recent
        ? now() - (rows - rank) * 10 * SECOND
        : this.start + (1 + Math.floor(rank / ties) * ties) * 5 * MINUTE;
    for (const rank of ranks) this.#write(this.#nextId++, timeOf(rank), rank + 1);
    this.#sequence = rows;
  }

  change(kind, id = this.oneOf([...this.rows.keys()])) {
    const late = kind === 'late commit' && this.traits.reads !== 'sequence';
    if (kind === 'archive') this.rows.delete(id);
    else if (kind === 'edit' && id)
      this.#write(id, Math.max(this.now(), Date.parse(this.rows.get(id).last_updated_ts) + 1));
    else this.#write(this.#nextId++, this.now() - (late ? Math.floor(this.random() * this.lookback * 0.8) : 0));
  }

  /** Returns `{ status, body, headers }`. `fault`: one of BAD_ANSWERS. */
  answer(query, fault) {
    const { xml } = this.traits;
    const headers = { date: new Date(this.now()).toUTCString() };
    const status = { 500: 500, 202: 202, 204: 204, empty_status: 404 }[fault];
    if (status) return { status, body: '', headers };
    if (fault === 'login page') return { status: 200, body: '<html><title>Sign in</title></html>', headers };
    const document =
      fault === 'error inside'
        ? { Error: 'the database is busy' }
        : fault === 'empty list'
          ? { rows: [], count: 0 }
          : this.#page(query, headers, fault);
    if (!xml) return { status: 200, body: JSON.stringify(document), headers };
    const { rows = [], ...rest } = document;
    const others = Object.entries(rest).filter(
      ([, value]) => value !== undefined && (rows.length > 0 || fault === 'error inside'),
    );
    return {
      status: 200,
      body: `<Reply>${[...rows.map((row) => ['rows', row]), ...others].map((field) => element(...field)).join('')}</Reply>`,
      headers,
    };
  }

  #page(query, headers, fault) {
    const { paging, size, pageCap, queryCap, linkIn, xml } = this.traits;
    const token = query.cursor ?? query.after;
    const all = paging === 'scroll' && token ? this.#scrolls.get(token).rows : this.#matching(query.since);
    const length = paging === 'none' ? Infinity : Math.min(Number(query.limit ?? size), pageCap);
    const from = this.#startOf(all, query, token, length);
    const rows = all.slice(0, queryCap).slice(from, from + length);
    if (fault === 'truncated page') rows.length = Math.ceil(rows.length / 2);
    this.served += rows.length;
    const document = { rows, count: this.#total(query.since, all.length) };
    const end = from + rows.length;
    if (!/cursor|link|scroll/.test(paging) || end >= Math.min(all.length, queryCap)) return document;
    let next = paging.startsWith('keyset') ? this.#sortKey(rows.at(-1)).join('_') : String(end);
    if (paging === 'scroll') {
      next = token ?? `scroll-${this.#scrolls.size}`;
      this.#scrolls.set(next, { rows: all, at: end });
    }
    if (!paging.endsWith('link')) return { ...document, next };
    const link = `/picks?${new URLSearchParams({ ...query, after: next })}`;
    if (linkIn === 'header') headers.link = `<${link}>; rel="next"`;
    else document[linkIn === 'odata' && !xml ? '@odata.nextLink' : 'next'] = link;
    return document;
  }

  #startOf(all, query, token, length) {
    const { paging, first } = this.traits;
    if (paging === 'offset') return Math.max(0, query.offset - first);
    if (paging === 'page') return Math.max(0, query.page - first) * length;
    if (token === undefined) return 0;
    if (paging === 'last id') return all.filter(({ id }) => id <= Number(token)).length;
    if (paging === 'scroll') return this.#scrolls.get(token).at;
    if (!paging.startsWith('keyset')) return Number(token);
    const [major, minor] = token.split('_').map(Number);
    return all.map((row) => this.#sortKey(row)).filter(([a, b]) => a < major || (a === major && b <= minor)).length;
  }

  #position(row) {
    return this.traits.reads === 'sequence' ? row.seq : Date.parse(row.last_updated_ts);
  }

  #sortKey(row) {
    const sign = this.traits.order === 'newest first' ? -1 : 1;
    return this.traits.order === 'by id' ? [0, row.id] : [sign * this.#position(row), sign * row.id];
  }

  #matching(since) {
    const from = since === undefined ? -Infinity : this.traits.reads === 'sequence' ? Number(since) : Date.parse(since);
    const keyed = [...this.rows.values()]
      .filter((row) => this.#position(row) >= from)
      .map((row) => ({ row, key: this.#sortKey(row) }));
    if (this.traits.unstableTies) for (const { key } of keyed) key[1] = this.random();
    return keyed.sort((a, b) => a.key[0] - b.key[0] || a.key[1] - b.key[1]).map(({ row }) => row);
  }

  #total(since, count) {
    const { total, totalCap } = this.traits;
    if (total !== 'stale') return { none: undefined, exact: count, capped: Math.min(count, totalCap) }[total];
    if (!(this.#totals.get(since)?.until > this.now()))
      this.#totals.set(since, { count, until: this.now() + TOTAL_CACHED_MS });
    return this.#totals.get(since).count;
  }

  #shuffle(items) {
    for (let at = items.length - 1; at > 0; at--) {
      const other = this.between(0, at);
      [items[at], items[other]] = [items[other], items[at]];
    }
  }

  #write(id, at, seq = ++this.#sequence) {
    const version = (this.rows.get(id)?.version ?? 0) + 1;
    const row = {
      id,
      version,
      seq,
      sku_id: `SKU-${id % 20}`,
      location_code: 'A-1',
      pick_count: 1,
      last_updated_ts: new Date(at).toISOString(),
    };
    this.rows.set(id, { ...row, ...this.extras(id) });
  }
}
