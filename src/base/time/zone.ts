import { DAY, HOUR, MINUTE, SECOND } from '../support/units.ts';

/** A day's offset from UTC, and the moment within it, if any, at which the offset changes. */
interface DayOffsets {
  before: number;
  changeAt: number;
  after: number;
}

const DAYS_CACHED = 20_000;

/** Undefined for a name that is no time zone. */
function offsetFormat(timeZone: string): Intl.DateTimeFormat | undefined {
  try {
    return new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
  } catch {
    return undefined;
  }
}

function offsetIn(text: string): number {
  const [, sign, hours = 0, minutes = 0, seconds = 0] = /GMT([-+−])(\d+):(\d+)(?::(\d+))?/.exec(text) ?? [];
  const offset = Number(hours) * HOUR + Number(minutes) * MINUTE + Number(seconds) * SECOND;
  return sign === '+' ? offset : 0 - offset;
}

/**
 * A time zone. "Wall" times are local clock readings, counted in milliseconds as if they were UTC.
 * Offsets are cached by day, since asking the zone database costs far more than mapping a record.
 */
export class Zone {
  static readonly UTC = new Zone('UTC');
  static readonly #known = new Map([['UTC', Zone.UTC]]);
  readonly name: string;
  readonly #days = new Map<number, DayOffsets>();

  private constructor(name: string) {
    this.name = name;
  }

  static named(name: string): Zone | undefined {
    if (!Zone.#known.has(name) && offsetFormat(name)) Zone.#known.set(name, new Zone(name));
    return Zone.#known.get(name);
  }

  offsetAt(instant: number): number {
    if (this === Zone.UTC) return 0;
    const day = this.#offsetsOf(Math.floor(instant / DAY));
    return instant < day.changeAt ? day.before : day.after;
  }

  toWall(instant: number): number {
    return instant + this.offsetAt(instant);
  }

  /** A repeated local time is read as its first occurrence, and a skipped one as lying after the gap. */
  fromWall(wall: number): number {
    const earlier = wall - this.offsetAt(wall - DAY);
    if (this.toWall(earlier) === wall) return earlier;
    const later = wall - this.offsetAt(wall + DAY);
    return this.toWall(later) === wall ? later : earlier;
  }

  /** The local date, in days since 1970. */
  dayOf(instant: number): number {
    return Math.floor(this.toWall(instant) / DAY);
  }

  /** Where the clock shows this instant's time twice: the moment at which that stretch first begins. */
  repeatedFrom(instant: number): number | undefined {
    const shift = this.offsetAt(instant - 2 * HOUR) - this.offsetAt(instant + 2 * HOUR);
    if (shift <= 0) return undefined;
    const changes = [-2 * HOUR, 2 * HOUR].map((away) => this.#offsetsOf(Math.floor((instant + away) / DAY)).changeAt);
    const changeAt = Math.min(...changes);
    return instant >= changeAt - shift && instant < changeAt + shift ? changeAt - shift : undefined;
  }

  #offsetsOf(day: number): DayOffsets {
    const cached = this.#days.get(day);
    if (cached) return cached;
    const format = offsetFormat(this.name);
    const lookUp = (instant: number): number => offsetIn(format?.format(instant) ?? '');
    let low = day * DAY;
    let high = (day + 1) * DAY;
    const before = lookUp(low);
    const after = lookUp(high);
    while (before !== after && high - low > 1) {
      const middle = Math.floor((low + high) / 2);
      if (lookUp(middle) === before) low = middle;
      else high = middle;
    }
    if (this.#days.size >= DAYS_CACHED) this.#days.clear();
    const offsets = { before, after, changeAt: before === after ? Number.POSITIVE_INFINITY : high };
    this.#days.set(day, offsets);
    return offsets;
  }
}
