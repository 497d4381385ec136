import { UsageError } from '../../base/support/errors.ts';
import { round } from '../../base/support/numbers.ts';
import type { Row } from '../../base/support/table.ts';
import { suggest } from '../../base/support/text.ts';
import { plural } from '../../base/support/units.ts';
import { dayText } from '../../base/time/moment.ts';
import type { SourceStore } from '../../store/source-store.ts';
import { dataWarnings } from './data-warnings.ts';
import { dayOf, dayStartsNote } from './days.ts';
import type { GroupTotals } from './groups.ts';
import { storedDays } from './prune.ts';
import { type Standing, standingsOf } from './standing.ts';
import { isStockedAt } from './stays.ts';
import { type Summing, sumWindow, type VelocitySource, type WindowSums } from './sums.ts';
import { type COLUMNS, locationTable, moverTable, type SkuRow, skuTable } from './tables.ts';
import { readTours, type SampledTour } from './tour-sample.ts';
import { VelocityStore } from './velocity-store.ts';
import { firstDayOf, fitWindow, type Window, type WindowRequest, windowBefore, windowWarnings } from './window.ts';

const DAYS_LOOKED_BACK = 180;

export type View = keyof typeof COLUMNS;

export type SkuDetail = SkuRow & {
  /** `stocked` is null where no stock is known of the SKU. */
  slots: { location_code: string; picks: number; stocked: boolean | null }[];
  days: { day: string; picks: number }[];
};

/** Questions about one window of the totals, as they are counted so far. */
export class VelocityQuery {
  readonly source: VelocitySource;
  readonly window: Window;
  /** Why the answers so far may mislead. */
  readonly warnings = new Set<string>();
  readonly #totals: VelocityStore;
  readonly #storedDays: number[];

  private constructor(store: SourceStore, source: VelocitySource, request: WindowRequest, days: number[]) {
    this.#totals = new VelocityStore(store);
    this.source = source;
    this.#storedDays = days;
    this.window = fitWindow(request, days, dayOf(source, Date.now()));
    const { retentionDays } = source.velocity;
    if (firstDayOf(this.window) <= (days.at(-1) ?? -Infinity) - retentionDays)
      this.warnings.add(
        `velocity.retention keeps ${plural(retentionDays, 'day')}, so the window's older days are left out. Raise it, and resync or import again.`,
      );
  }

  static async open(store: SourceStore, source: VelocitySource, request: WindowRequest): Promise<VelocityQuery> {
    return new VelocityQuery(store, source, request, (await storedDays(store, source)).kept);
  }

  /** Of the query's own window, with warnings of what may mislead in it. */
  async sums(grouping: Summing): Promise<WindowSums> {
    const sums = await this.#sum(grouping, this.window);
    this.checkOwner(grouping.owner, sums);
    const ofWindow = windowWarnings(this.window, this.#storedDays[0], sums.daily);
    const dayNote = dayStartsNote(await this.#totals.positions(), this.source);
    if (dayNote) this.warnings.add(dayNote);
    const ofData = await dataWarnings(this.#totals, sums, grouping, this.source.velocity.owner);
    for (const warning of [...ofWindow, ...ofData]) this.warnings.add(warning);
    return sums;
  }

  checkOwner(owner: string | undefined, { owners }: WindowSums): void {
    if (owner === undefined || owners.has(owner)) return;
    if (this.source.velocity.owner === undefined)
      throw new UsageError("To ask for one owner, set velocity.owner to the record's field that names it.");
    throw new UsageError(`No pick has the owner "${owner}". ${suggest(owner, [...owners])}`);
  }

  tours(maxLines: number): Promise<SampledTour[]> {
    return readTours(this.#totals, this.#daysIn(this.window), maxLines);
  }

  async table(view: View, owner?: string): Promise<Row[]> {
    if (view === 'location') return locationTable(await this.sums({ by: 'location', owner }));
    if (view === 'sku') return this.#skus(owner);
    const before = windowBefore(this.window);
    if (firstDayOf(before) < (this.#storedDays[0] ?? -Infinity))
      this.warnings.add(
        'The window before starts ahead of the first record, so its picks are incomplete. A shorter window avoids that.',
      );
    return moverTable(
      await this.#sum({ by: 'sku', owner }, before),
      await this.sums({ by: 'sku', owner }),
      this.source.velocity,
    );
  }

  /**
   * Undefined for a SKU with neither picks nor stock in the window.
   * `rankWithin`: the owner among whose SKUs it is classed.
   */
  async sku(id: string, skuOwner: string | undefined, rankWithin?: string): Promise<SkuDetail | undefined> {
    const rows = (await this.#skus(rankWithin)).filter(({ sku_id }) => sku_id === id);
    const row =
      rows.find(({ owner }) => (owner ?? undefined) === skuOwner) ??
      (skuOwner === undefined && rows.length === 1 ? rows[0] : undefined);
    if (!row && skuOwner === undefined && rows.length > 1)
      throw new UsageError('Several owners have a SKU of that name. Name the owner too.');
    const all = await this.#sum({ by: 'sku', only: id, withDays: true }, this.window);
    const sums = all.groups.find(({ owner }) => owner === (row?.owner ?? null));
    if (!row || !sums) return undefined;
    const watched = sums.parts.some(({ stock }) => stock);
    const slots = sums.parts
      .filter(({ picks, stock }) => picks !== undefined || isStockedAt(stock, all.to))
      .map(({ name, picks = 0, stock }) => ({
        location_code: name,
        picks: round(picks, 6),
        stocked: watched ? isStockedAt(stock, all.to) : null,
      }));
    const daily = new Map<number, number>();
    for (const { day, parts, picks } of all.days)
      for (const [at, part] of parts.entries())
        if (all.parts[part]?.group === sums) daily.set(day, (daily.get(day) ?? 0) + (picks[at] ?? 0));
    const days = Array.from({ length: this.window.days }, (_, at) => firstDayOf(this.window) + at);
    return {
      ...row,
      slots: slots.sort((a, b) => b.picks - a.picks),
      days: days.map((day) => ({ day: dayText(day), picks: round(daily.get(day) ?? 0, 6) })),
    };
  }

  async #skus(owner: string | undefined): Promise<SkuRow[]> {
    const sums = await this.sums({ by: 'sku', owner, withDays: 'of_several_slots' });
    return skuTable(sums, this.window.days, this.source.velocity, this.#standingsIn(sums));
  }

  /** Where each SKU was last picked in the half year before the window. */
  async earlierHomes(): Promise<{ sku: GroupTotals; location: string }[]> {
    const earlier = { last: firstDayOf(this.window) - 1, days: DAYS_LOOKED_BACK };
    if (this.#daysIn(earlier).length === 0) return [];
    const standings = this.#standingsIn(await this.#sum({ by: 'sku', withDays: 'of_several_slots' }, earlier));
    return [...standings].map(([sku, { home }]) => ({ sku, location: home.name }));
  }

  #standingsIn(sums: WindowSums): Map<GroupTotals, Standing> {
    return standingsOf(sums, { source: this.source, isSlot: () => true, isReserve: () => false });
  }

  #daysIn(window: Window): number[] {
    return this.#storedDays.filter((day) => day >= firstDayOf(window) && day <= window.last);
  }

  #sum(grouping: Summing, window: Window): Promise<WindowSums> {
    return sumWindow(this.#totals, this.source, grouping, { ...window, stored: this.#daysIn(window) });
  }
}
