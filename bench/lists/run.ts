import { seededRandom } from '../../src/base/support/numbers.ts';
import { MINUTE, SECOND } from '../../src/base/support/units.ts';
import { sourceWith } from '../../test/helpers/settings.ts';
import { GeneratedList } from './generated-list.ts';
import { pollerInMemory } from './in-memory.ts';
import { drawTraits, endpointFor } from './traits.ts';

const LOOKBACK = 5 * MINUTE;
const [TROUBLED_POLLS, CALM_POLLS] = [3, 3];
const MAX_REQUESTS = 2000;
const ENDLESS = 'a poll does not end';

/** One seed picks a list, its changes, its bad answers and its config. Returns every breach of the invariant. */
export async function runList(seed, trace) {
  const random = seededRandom(seed);
  const traits = drawTraits(random);
  let time = Date.UTC(2026, 0, 15);
  const clock = { now: () => time };
  const list = new GeneratedList(traits, random, { now: clock.now, lookback: LOOKBACK });
  const expectedRequests = 2 * Math.ceil(traits.rows / Math.min(traits.size, traits.pageCap)) + 2;
  const [faultAt, stopsAt] = [
    list.between(1, expectedRequests),
    list.chance(0.5) ? Infinity : list.between(2, expectedRequests),
  ];
  let [requests, troubled] = [0, true];
  let [grownUpTo, beforePoll] = [time, 0];
  const breaches = [];
  const send = (query) => {
    if (++requests - beforePoll === MAX_REQUESTS) breaches.push(ENDLESS);
    if (requests - beforePoll >= MAX_REQUESTS) return { status: 403, body: '', headers: {} };
    time += list.between(20, 400);
    if (troubled && requests < stopsAt && traits.changes.length > 0 && list.chance(traits.changeRate))
      list.change(list.oneOf(traits.changes));
    for (; troubled && traits.growth && grownUpTo < time; grownUpTo += SECOND / traits.growth) list.change('insert');
    // A 500 lasts through the retry, so that it fails the poll.
    const fault =
      troubled &&
      traits.badAnswers.find((kind) => requests === faultAt || (kind === '500' && requests === faultAt + 1));
    const answer = list.answer(query, fault);
    trace?.(
      `${new URLSearchParams(query)} ${fault || ''} -> ${answer.body.replace(/{"id":(\d+),"version":(\d+).*?}/g, '$1.$2')}`,
    );
    time += list.between(5, 50);
    return answer;
  };
  const { poll, store, checkpoint } = pollerInMemory(
    sourceWith(endpointFor(traits, { start: list.start, lookback: LOOKBACK })),
    clock,
    send,
    { maxRows: traits.maxRows },
  );
  const polls = [];
  let mostRows = 0;
  for (let round = 0; round < TROUBLED_POLLS + CALM_POLLS && !breaches.includes(ENDLESS); round++) {
    troubled = round < TROUBLED_POLLS;
    const [servedBefore, rowsBefore] = [list.served, list.rows.size];
    const owed = [...list.rows.values()];
    [grownUpTo, beforePoll] = [time, requests];
    const error = await poll();
    const [served, rows] = [list.served - servedBefore, Math.max(rowsBefore, list.rows.size)];
    mostRows = Math.max(mostRows, rows);
    polls.push({ error, evidence: checkpoint.current.evidence, reads: served / Math.max(rows, traits.size) });
    trace?.(`poll ${round + 1}: ${error ?? checkpoint.current.evidence}; watermark ${checkpoint.current.watermark}`);
    // Where rows have no time, the next poll reads them all again.
    const claimsWhole = round === 0 && !error && checkpoint.current.watermark !== undefined;
    const passedOver = owed.filter((row) => list.rows.get(row.id) === row && !store.published.has(String(row.id)));
    // A false empty answer leaves no trace, and the next poll makes up for it.
    if (claimsWhole && passedOver.length > 0 && !traits.slip && traits.badAnswers.length === 0)
      breaches.push(`the first poll is called whole without row ${passedOver[0].id}`);
    // Three walks, one more that a false promise of order cut short, and the pages that keyset queries share.
    if (served > 4.5 * rows + 4 * traits.size) breaches.push(`poll ${round + 1} read ${served} rows of ${rows}`);
    time += troubled ? list.between(2 * SECOND, 2 * LOOKBACK) : LOOKBACK;
  }
  const whole = polls.at(-1).error === undefined;
  const lost = [...list.rows.values()].filter(
    ({ id, version }) => Number(store.published.get(String(id))?.version) !== version,
  );
  if (whole && lost.length > 0) breaches.push(`silent loss of ${lost.length} rows, such as ${lost[0].id}`);
  const falselyDeleted = store.deleted.filter((key) => list.rows.has(Number(key)));
  if (falselyDeleted.length > 0) breaches.push(`false delete of ${falselyDeleted}`);
  const stillListed = [...store.listed.keys()].filter((key) => !list.rows.has(Number(key)));
  if (whole && traits.reads === 'deletes' && list.rows.size > 0 && stillListed.length > 0)
    breaches.push(`no delete of ${stillListed}`);
  const overLimit = mostRows > (traits.maxRows ?? Infinity);
  if (!whole && !traits.slip && !traits.unstableTies && !overLimit)
    breaches.push(`an honest config is incomplete: ${polls.at(-1).error}`);
  return { seed, traits, breaches, whole, polls, overLimit, reads: list.served / Math.max(mostRows, traits.size) };
}
