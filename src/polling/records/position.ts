import { sequenceNumber } from '../../base/config/endpoint.ts';
import type { Incremental, Position } from '../../base/config/settings.ts';
import { fieldOf, type Json } from '../../base/support/json.ts';
import { SECOND } from '../../base/support/units.ts';
import { epochMs, momentOfInstant, rfc3339 } from '../../base/time/moment.ts';
import { readTime } from '../../base/time/read.ts';
import type { Zone } from '../../base/time/zone.ts';

export function positionOf(
  record: Json,
  { field, format }: Pick<Incremental, 'field' | 'format'>,
  zone: Zone,
): Position | undefined {
  const value = fieldOf(record, field) ?? null;
  if (format === 'number') return typeof value === 'object' ? undefined : sequenceNumber(String(value).trim());
  const moment = readTime(value, zone, format);
  return typeof moment === 'object' ? epochMs(moment) : undefined;
}

export function minus(position: Position, amount: number): Position {
  return typeof position === 'bigint' ? position - BigInt(amount) : position - amount;
}

export function later(a: Position, b: Position | undefined): Position {
  return b !== undefined && b > a ? b : a;
}

export function earlier(a: Position, b: Position | undefined): Position {
  return b !== undefined && b < a ? b : a;
}

/** A position as the WMS wants it. It is only ever rounded down. */
export function writePosition(position: Position, format: Incremental['format'], zone: Zone): string | number | bigint {
  if (format === 'number') return position;
  const instant = Math.floor(Number(position));
  if (format === 'epoch_ms') return instant;
  if (format === 'epoch_s') return Math.floor(instant / SECOND);
  return format === 'iso' ? rfc3339(momentOfInstant(instant)) : format.write(instant, zone);
}

/**
 * Where a read that must not miss `position` starts. In the hour that the clocks repeat, local times name two
 * instants, so the read starts before both.
 */
export function safeStart(position: Position, format: Incremental['format'], zone: Zone): Position {
  if (format === 'number') return position < 0 ? 0 : position;
  const repeated = zone.repeatedFrom(Number(position));
  return repeated === undefined ? position : repeated - SECOND;
}

/** The position that the WMS reads when it is sent this one, since a format may drop milliseconds, seconds or hours. */
export function roundDown(position: Position, format: Incremental['format'], zone: Zone): Position {
  if (format === 'number') return position;
  const moment = readTime(String(writePosition(position, format, zone)), zone, format);
  return typeof moment === 'object' ? earlier(epochMs(moment), position) : position;
}

/** For storing and showing. */
export function positionText(position: Position, format: Incremental['format']): string {
  return format === 'number' ? String(position) : new Date(Number(position)).toISOString();
}

export function readPositionText(text: string | undefined): Position | undefined {
  return text === undefined ? undefined : (sequenceNumber(text) ?? Date.parse(text));
}
