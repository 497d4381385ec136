import type { Endpoint, Position } from '../../base/config/settings.ts';
import { RequestError } from '../../base/http/request-error.ts';
import { fieldOf } from '../../base/support/json.ts';
import { DAY, SECOND } from '../../base/support/units.ts';
import { minus, roundDown } from '../../polling/records/position.ts';
import { lacksOffset, wrongZoneText } from '../../polling/records/wrong-zone.ts';
import type { Bounds } from '../../polling/scan/range.ts';
import { effectOfSince, isBefore, SINCE_ADVICE } from '../../polling/scan/since-filter.ts';
import { boundedScan } from './bounded-scan.ts';
import type { ConfigProblems } from './findings.ts';
import type { Prober } from './prober.ts';
import type { Sample } from './sample.ts';

const FUTURE_PAGES = 4;

const positionsOf = ({ ids }: Sample): Position[] =>
  ids.flatMap(({ position }) => position ?? []).sort((a, b) => (a < b ? -1 : Number(a > b)));

function timesLackOffset({ rows }: Sample, { incremental, fields }: Endpoint): boolean {
  const name = incremental?.field ?? '';
  const from = fields?.find((field) => field.name === name)?.from;
  return rows.some(({ raw }) => lacksOffset(fieldOf(raw, from?.path?.join('.') ?? name)));
}

/** The first page may hold only old rows, so it asks for those from the future, and goes on to the newest. */
async function checkZone(from: (since: Position) => Promise<Sample | undefined>, found: ConfigProblems): Promise<void> {
  const now = Date.now();
  let newest = now;
  for (let pages = 0; pages < FUTURE_PAGES; pages++) {
    const sample = await from(newest + SECOND);
    const latest = Number((sample && positionsOf(sample).at(-1)) ?? 0);
    if (latest <= newest) break;
    newest = latest;
  }
  const text = wrongZoneText(newest - now);
  if (text) found.problems = [...found.problems.filter((problem) => !problem.startsWith(text.slice(0, 40))), text];
}

/** Asks for the newer half of the first page. The older half must go, and the newer must stay. */
export async function checkSince(
  prober: Prober,
  endpoint: Endpoint,
  bounds: Bounds,
  sample: Sample,
  found: ConfigProblems,
): Promise<void> {
  const { source } = prober;
  const { incremental, placeholders } = endpoint;
  const positions = positionsOf(sample);
  const middle = positions[positions.length >> 1];
  const newest = positions.at(-1);
  if (!incremental || !placeholders.has('since') || middle === undefined || newest === undefined) return;
  const counted = incremental.format === 'number';
  const from = async (since: Position): Promise<Sample | undefined> => {
    const { samples, fault } = await boundedScan(prober, endpoint, { ...bounds, since, sorted: false }, 1);
    return samples[0] ?? (fault instanceof RequestError || prober.held ? undefined : { ...sample, rows: [], ids: [] });
  };
  if (!counted && timesLackOffset(sample, endpoint)) await checkZone(from, found);
  const since = roundDown(middle, incremental.format, source.zone);
  const half = await from(since);
  if (!half) return void found.warnings.push('The since filter could not be tried: the WMS refused a later {{since}}.');
  const effect = effectOfSince(sample.ids, half.ids, since, counted);
  if (effect === 'loses_newer')
    return void found.problems.push(`The since filter leaves out rows that are newer than {{since}}. ${SINCE_ADVICE}`);
  const sentOlder = effect === 'sends_older';
  if (!sentOlder && isBefore(positions[0], since, counted)) return;
  // No zone and no rounding to the day explains rows that are two days too old.
  const beyond = minus(newest, counted ? -2 : -2 * DAY);
  const late = await from(beyond);
  if (late && positionsOf(late).some((position) => position <= newest))
    found.problems.push(`The WMS ignores the since filter, so every poll would read everything. ${SINCE_ADVICE}`);
  else if (sentOlder) found.warnings.push(`The WMS sends rows that are somewhat older than {{since}}. ${SINCE_ADVICE}`);
}
