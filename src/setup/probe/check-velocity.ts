import { eventOf, slotParts } from '../../analytics/velocity/event.ts';
import type { Endpoint, Source } from '../../base/config/settings.ts';
import type { Json } from '../../base/support/json.ts';
import { excerpt } from '../../base/support/text.ts';
import { plural } from '../../base/support/units.ts';
import type { ConfigProblems } from './findings.ts';
import type { Sample } from './sample.ts';

/** A smaller sample may well come from one slot. */
const FEWEST_PICKS = 20;

/** Judges a sample as a slotting analyst would. */
export function checkVelocity({ rows }: Sample, { velocity }: Endpoint, source: Source, found: ConfigProblems): void {
  const records = rows.flatMap(({ batch }) => batch.records).filter(({ kind }) => kind === 'valid');
  if (!velocity || records.length === 0) return;
  const read = records.map(({ text }) => eventOf(JSON.parse(text) as Json, velocity, source, Date.now()));
  const events = read.filter((event) => typeof event !== 'string');
  const counted = events.filter(({ amount }) => amount !== 0 || velocity !== 'picks');
  if (counted.length === 0) {
    const cause = events.length === 0 ? `no record has a readable ${read[0]}` : 'every pick_count is 0';
    found.problems.push(`Velocity would count nothing: ${cause}. Map it under fields.`);
  }
  if (velocity !== 'picks' || counted.length === 0) return;
  const negatives = counted.filter(({ units }) => (units ?? 0) < 0).length;
  if (negatives > counted.length / 2)
    found.warnings.push(
      `${negatives} of ${plural(counted.length, 'record')} have a negative quantity. If that marks goods that leave, keep only those rows with where, and map quantity with abs().`,
    );
  const locations = counted.map(({ slot }) => slotParts(slot)[1]).sort();
  const usual = locations[locations.length >> 1] ?? '';
  const there = locations.filter((location) => location === usual).length;
  if (counted.length >= FEWEST_PICKS && there >= 0.9 * counted.length)
    found.warnings.push(
      `${there} of ${plural(counted.length, 'pick')} come from the one location "${excerpt(usual, 40)}". If that is a dock or a whole warehouse, no slot can be judged: read the step that takes goods from their bins.`,
    );
}
