import type { JsonObject } from '../../base/support/json.ts';
import { type Random, seededRandom } from '../../base/support/numbers.ts';
import { DAY, HOUR } from '../../base/support/units.ts';

export const HISTORY_DAYS = 62;
const SKUS = 480;
const AISLES = 'ABCDEFGHJKLM';
const BAYS = 20;
const LEVELS = 3;
const PICKS_PER_DAY = 320;
const LINES_PER_TOUR = 6;
/** A few SKUs were moved to the front this many days ago, so that a review has something to find. */
const MOVED_DAYS_AGO = 9;
const MOVED_RANKS = [2, 5, 9];
const BAD_SHARE = 0.002;
const MAX_ROWS = 60_000;
const FAMILIES = ['BOLT', 'CABLE', 'FILTER', 'GLOVE', 'LAMP', 'PUMP', 'SEAL', 'TAPE'];

/** A row of the simulated API, and when it changed. */
export interface Dated {
  at: number;
  row: JsonObject;
}

interface Sku {
  code: string;
  bin: string[];
  formerBin: string[];
  /** From -1 to 1: whether it is falling out of favour or coming into it. */
  trend: number;
}

const codeOf = (rank: number): string => `${FAMILIES[rank % FAMILIES.length]}-${1000 + ((rank * 7919) % 9000)}`;
const binOf = (aisle: string, bay: number, level: number): string[] => [
  aisle,
  String(bay).padStart(2, '0'),
  String(level),
];

/** Every bin, with its place in metres. The top level takes a ladder, and only light SKUs. */
export function slotsCsv(): string {
  const lines = [...AISLES].flatMap((aisle, across) =>
    Array.from({ length: BAYS * LEVELS }, (_, at) => {
      const bay = 1 + Math.floor(at / LEVELS);
      const level = 1 + (at % LEVELS);
      return [binOf(aisle, bay, level).join('-'), 3 * (across + 1), 2.5 * bay, level === LEVELS ? '4,10' : '0,'].join(
        ',',
      );
    }),
  );
  return `location_code,x,y,effort,max_weight\n${lines.join('\n')}\n`;
}

/** Every SKU, with its weight in kilograms. The busiest is pinned. */
export function itemsCsv(): string {
  const lines = Array.from({ length: SKUS }, (_, rank) => [
    codeOf(rank),
    codeOf(rank).startsWith('PUMP') ? 25 : 2,
    rank === 0 ? 'yes' : '',
  ]);
  return `sku_id,weight,pinned\n${lines.join('\n')}\n`;
}

/** The same ids give the same picks on every start, so that a restarted simulator repeats itself. */
export class Warehouse {
  readonly picks: Dated[] = [];
  readonly stock: Dated[] = [];
  /** The same stock by lot. Each delivery brings two, and the older is used up first. */
  readonly lots: Dated[] = [];
  readonly #skus: Sku[];
  readonly #random: Random = seededRandom(1);
  readonly #movedAt: number;
  #line = 0;
  #tour = 0;

  constructor(now: number) {
    const random = this.#random;
    this.#skus = Array.from({ length: SKUS }, (_, rank) => {
      // Most fast movers stand near the front, but slotting has work to do.
      const bay =
        1 + Math.floor(BAYS * (random() < 0.7 ? Math.min(0.99, (rank / SKUS) ** 0.7 + random() / 6) : random()));
      const bin = binOf(AISLES.charAt(random() * AISLES.length), bay, 1 + Math.floor(random() * LEVELS));
      return {
        code: codeOf(rank),
        bin: MOVED_RANKS.includes(rank) ? binOf('A', 1 + rank, 1) : bin,
        formerBin: bin,
        trend: random() < 0.15 ? 2 * random() - 1 : 0,
      };
    });
    const today = Math.floor(now / DAY);
    this.#movedAt = (today - MOVED_DAYS_AGO) * DAY;
    for (let day = today - HISTORY_DAYS; day <= today; day++)
      this.#workDay(day, (day - today) / HISTORY_DAYS + 0.5, now);
    this.#restock(today - HISTORY_DAYS, now);
  }

  /** `season` runs from -0.5 to 0.5 over the history. */
  pick(at: number, random = this.#random, season = 0.5): void {
    let sku: Sku | undefined;
    while (!sku || random() > 0.5 + sku.trend * season)
      sku = this.#skus[Math.floor((SKUS / 3 + 1) ** (random() ** 1.15) * 3 - 3)];
    if (random() < 1 / LINES_PER_TOUR) this.#tour = Math.floor(at);
    this.#line = Math.max(Math.floor(at), this.#line + 1);
    const row: JsonObject = {
      line: `L${this.#line.toString(36).toUpperCase()}`,
      item: { code: sku.code },
      bin: (at < this.#movedAt ? sku.formerBin : sku.bin).join('-'),
      cart: `C${this.#tour.toString(36).toUpperCase()}`,
      qty: 1 + Math.floor(random() ** 3 * 12),
    };
    if (random() < BAD_SHARE) Object.assign(row, random() < 0.6 ? { bin: null } : { qty: 'two' });
    this.picks.push({ at: Math.floor(at), row: { ...row, changed: new Date(at).toISOString() } });
    if (this.picks.length > MAX_ROWS) this.picks.splice(0, MAX_ROWS / 10);
  }

  #workDay(day: number, season: number, now: number): void {
    const random = seededRandom(day);
    const weekday = new Date(day * DAY).getUTCDay();
    const count = Math.floor(PICKS_PER_DAY * (weekday === 0 ? 0 : weekday === 6 ? 0.5 : 1) * (0.85 + 0.3 * random()));
    const times = Array.from({ length: count }, () => day * DAY + 6 * HOUR + (random() + random()) * 8 * HOUR).sort(
      (a, b) => a - b,
    );
    for (const at of times) if (at < now) this.pick(at, random, season);
  }

  #restock(firstDay: number, now: number): void {
    for (const [rank, { code, bin }] of this.#skus.entries()) {
      const random = seededRandom(rank + SKUS * firstDay);
      let full = true;
      for (let at = (firstDay + random() * 3) * DAY; at < now; full = !full) {
        const row = {
          sku_id: code,
          location_path: bin,
          on_hand_qty: full ? 24 * (1 + Math.floor(random() * 8)) : 0,
          velocity_score: 0,
          update_type: 'delta',
        };
        this.stock.push({ at: Math.floor(at), row: { ...row, timestamp: new Date(at).toISOString() } });
        const lasts = (full ? 3 + rank / 12 : 2) * (0.5 + random()) * DAY;
        for (const share of full ? [0.5, 1] : []) {
          const lot = { sku_id: code, location_code: bin.join('-'), lot: `L${Math.floor(at / DAY)}-${2 * share}` };
          for (const [time, on_hand_qty] of [
            [at, row.on_hand_qty / 2],
            [at + share * lasts, 0],
          ] as const)
            if (time < now)
              this.lots.push({
                at: Math.floor(time),
                row: { ...lot, on_hand_qty, timestamp: new Date(time).toISOString() },
              });
        }
        at += lasts;
      }
    }
    for (const rows of [this.stock, this.lots]) rows.sort((a, b) => a.at - b.at);
  }
}
