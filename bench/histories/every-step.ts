// Invariant: no record that the WMS lists is deleted, no key goes back to an older version, and an edit is pointed out.
import { tableOf } from './same-as-fresh.ts';

const FILTERS = {
  "step == 'pick'": (line) => line.step === 'pick',
  "client == 'acme'": (line) => line.client === 'acme',
};

export class StepWatch {
  #revisions = new Map();
  #checked = 0;
  #heldBefore = new Set();

  /** Call it after every step. Returns the breaches. */
  breaches(entries, warehouse, { where, mistake }) {
    const { kind, deleted } = warehouse.traits;
    const own = entries.filter(({ endpoint }) => endpoint !== 'products');
    const held = new Set([...tableOf(own).values()].map(({ id }) => id));
    const isWanted = (line) =>
      !(deleted && line.cancelled) &&
      (FILTERS[where]?.(line) ?? true) &&
      (kind !== 'child' || warehouse.products.get(line.product).listed);
    // A config that names the wrong rows, or no key, lists nothing that can be told from a record.
    const listsNothing = mistake === 'records' || mistake === 'key field';
    const lost = [...this.#heldBefore].filter(
      (id) => !held.has(id) && warehouse.lines.has(id) && isWanted(warehouse.lines.get(id)),
    );
    const breaches = listsNothing ? [] : lost.map((id) => `line ${id} is listed, and was deleted`);
    for (const { key, data } of own.slice(this.#checked).filter(({ op }) => op === 'upsert')) {
      const { id, rev } = JSON.parse(data);
      if (rev < this.#revisions.get(key)) breaches.push(`line ${id} went back to revision ${rev}`);
      this.#revisions.set(key, rev);
    }
    this.#checked = own.length;
    this.#heldBefore = held;
    return breaches;
  }
}

/** `differs`: whether the config has changed since records were published, in a way that changes them. */
export function unannounced(differs, notes) {
  return differs && !notes.join().includes('pickpace resync')
    ? ['an edit has left records behind, and check does not say so']
    : [];
}

/** A counter rises by one with each revision. */
export function overcounted({ slots }, warehouse) {
  const counted = slots.reduce((sum, { picks }) => sum + picks, 0);
  return counted > warehouse.log.length - 14 ? [`counters rose by ${counted}, which is more than the WMS's did`] : [];
}
