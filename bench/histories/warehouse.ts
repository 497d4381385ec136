import { BASE, iso, reply } from '../../test/helpers/wms.ts';

const MINUTE = 60_000;
export const PRODUCTS = 6;

/** A WMS with products and pick lines, which it serves in each of the ways that an endpoint can read. */
export class Warehouse {
  products = new Map();
  lines = new Map();
  /** Every change of a line, for the feed. */
  log = [];
  /** Lines that it no longer lists, because they are old, and orders whose lines it leaves out. */
  archived = new Set();
  withoutLines = new Set();
  #orderChanged = new Map();
  #clock = BASE;

  constructor(traits) {
    this.traits = traits;
    for (let id = 1; id <= PRODUCTS; id++) this.products.set(id, { id, sku: `S${id}`, listed: id < PRODUCTS });
    for (let id = 1; id <= 14; id++) this.add(id);
  }

  #tick() {
    this.#clock += 10 * MINUTE;
    return iso(this.#clock);
  }

  #changed(line, gone = false) {
    line.changed = this.#tick();
    this.#orderChanged.set(line.order, line.changed);
    this.log.push({ ...line, gone });
  }

  /** Line 1 is the oldest, and never changes, so that only `archive` makes history. */
  add(id, changes = {}) {
    const line = {
      id,
      site: 'north',
      order: id === 1 ? 0 : 1 + (id % 5),
      product: 1 + (id % (id === 1 ? 1 : PRODUCTS)),
      bin: `B${id % 4}`,
      qty: 1 + (id % 3),
      step: id % 4 === 2 ? 'pack' : 'pick',
      client: id % 2 ? 'acme' : 'zeta',
      phone: `555 01${id}`,
      cancelled: false,
      rev: 1,
      gone: false,
      ...changes,
    };
    this.lines.set(id, line);
    this.#changed(line);
  }

  edit(id, changes) {
    const line = this.lines.get(id);
    if (!line || this.archived.has(id)) return;
    Object.assign(line, changes, { rev: line.rev + 1 });
    this.#changed(line);
  }

  remove(id) {
    const line = this.lines.get(id);
    if (!line || this.archived.has(id)) return;
    this.lines.delete(id);
    this.#changed({ ...line, rev: line.rev + 1 }, true);
  }

  /** When a line, or the order that carries it, last changed. */
  timeOf(line) {
    return this.traits.explode ? this.#orderChanged.get(line.order) : line.changed;
  }

  get listed() {
    return [...this.lines.values()].filter(({ id }) => !this.archived.has(id));
  }

  #rowsOf(lines) {
    if (!this.traits.explode) return lines;
    return [...this.#orderChanged]
      .filter(([order]) => ![...this.archived].some((id) => this.lines.get(id).order === order))
      .map(([order, changed]) => ({
        order,
        changed,
        ...(!this.withoutLines.has(order) && { lines: lines.filter((line) => line.order === order) }),
      }));
  }

  answer({ path, query }) {
    if (path === '/products')
      return { rows: [...this.products.values()].filter(({ listed }) => listed).map(({ id, sku }) => ({ id, sku })) };
    if (path === '/feed') {
      // Some feeds start with their whole history, and others with the present state.
      const isHistory = query.since !== undefined || this.traits.feedHasHistory;
      const rows = isHistory ? this.log.slice(Number(query.since ?? 0)) : this.listed;
      return { rows, sync: String(this.log.length) };
    }
    const [, product] = /^\/products\/(\d+)\/lines$/.exec(path) ?? [];
    if (product) return { rows: this.listed.filter((line) => line.product === Number(product)) };
    if (path !== '/lines') return reply(404);
    const rows = this.#rowsOf(this.listed)
      .filter(({ changed }) => !(changed < query.since))
      .sort((a, b) => a.changed.localeCompare(b.changed));
    const from = Number(query.offset ?? 0);
    return { rows: rows.slice(from, from + Number(query.limit ?? Infinity)), count: rows.length };
  }
}
