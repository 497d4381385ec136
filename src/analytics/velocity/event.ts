import type { Endpoint, Source } from '../../base/config/settings.ts';
import { asText, fieldOf, type Json, ownProperty } from '../../base/support/json.ts';
import { epochMs } from '../../base/time/moment.ts';
import { isBlankTime, readTime } from '../../base/time/read.ts';

/** What a record says about velocity. */
export interface VelocityEvent {
  /** The SKU, the location and the owner, as `slotName` joins them. */
  slot: string;
  at: number;
  /** Picks, a running total of picks, or the quantity on hand. */
  amount: number;
  units: number | null;
  tour: string | undefined;
  lot: string | undefined;
}

export type SlotParts = [sku: string, location: string, owner?: string];

export const slotName = (sku: string, location: string, owner?: string): string =>
  JSON.stringify(owner === undefined ? [sku, location] : [sku, location, owner]);
export const slotParts = (name: string): SlotParts => JSON.parse(name) as SlotParts;

function numberIn(value: Json | undefined): number | null {
  const number = typeof value === 'string' && value.trim() !== '' ? Number(value) : value;
  return typeof number === 'number' && Number.isFinite(number) ? number : null;
}

/** Undefined where no field is named, or it is empty. Odoo and others write `false` for that. */
function textIn(record: Json, field: string | undefined): string | undefined {
  const value = field === undefined ? null : (fieldOf(record, field) ?? null);
  return value === null || value === '' || value === false ? undefined : asText(value);
}

/** Where the record cannot be counted: the field that it lacks. Stock with no time has `publishedAt`. */
export function eventOf(
  record: Json,
  kind: NonNullable<Endpoint['velocity']>,
  source: Pick<Source, 'zone' | 'velocity'>,
  publishedAt: number,
): VelocityEvent | string {
  const field = (name: string): Json => ownProperty(record, name) ?? null;
  const timeOf = (name: string): number | undefined => {
    const moment = field(name) === null ? undefined : readTime(field(name), source.zone);
    return typeof moment === 'object' && !isBlankTime(field(name), moment) ? epochMs(moment) || undefined : undefined;
  };
  const isPick = kind === 'picks';
  const at =
    (isPick ? timeOf('picked_at') : undefined) ??
    timeOf('last_updated_ts') ??
    timeOf('timestamp') ??
    (kind === 'stock' ? publishedAt : undefined);
  const amountField = kind === 'stock' ? 'on_hand_qty' : 'pick_count';
  const amount = numberIn(field(amountField));
  if (field('sku_id') === null) return 'sku_id';
  if (at === undefined) return 'last_updated_ts';
  if (amount === null) return amountField;
  const place = field('location_code') ?? field('location_path') ?? '';
  const location = Array.isArray(place) ? place.map(asText).join('-') : asText(place);
  return {
    slot: slotName(asText(field('sku_id')), location, textIn(record, source.velocity.owner)),
    at,
    amount,
    units: isPick ? numberIn(field('quantity')) : null,
    lot: kind === 'stock' ? textIn(record, 'lot') : undefined,
    tour: isPick ? textIn(record, source.velocity.tour) : undefined,
  };
}
