import { SECOND } from '../../../base/support/units.ts';
import type { LoggedRequest } from './request.ts';

export const hasExactTimes = (requests: LoggedRequest[]): boolean => requests.some(({ end }) => end % SECOND !== 0);

/**
 * Lines are written as requests end.
 * So where the log has whole seconds, the lines of one second are spread over it in their order.
 */
export function endsOf(requests: LoggedRequest[]): Float64Array {
  const ends = Float64Array.from(requests, ({ end }) => end);
  if (hasExactTimes(requests)) return ends;
  for (let first = 0, next = 0; first < ends.length; first = next) {
    const second = ends[first] ?? 0;
    while (next < ends.length && (ends[next] ?? 0) <= second) next++;
    for (let at = first; at < next; at++) ends[at] = second + (SECOND * (at - first + 0.5)) / (next - first);
  }
  return ends;
}

export interface Arrival extends Pick<LoggedRequest, 'end' | 'duration' | 'own'> {
  start: number;
}

/** In the order in which they reached the WMS. */
export function arrivalsOf(requests: LoggedRequest[]): Arrival[] {
  const ends = endsOf(requests);
  const arrivals = requests.map(({ duration, own }, at) => {
    const end = ends[at] ?? 0;
    return { start: end - duration, end, duration, own };
  });
  return arrivals.sort((a, b) => a.start - b.start);
}

/** Each line is held against this many lines on either side. */
const NEIGHBOURS = 4;
/** Crowding is counted in quarters of a request, since it is a mean. */
const STEPS_PER_REQUEST = 4;

/**
 * For a log with whole seconds: calls `visit` for each scanner call, with how many requests were in flight around it.
 * By Little's law that is the rate times the mean duration of its neighbours.
 * Its own duration is left out, or short calls would seem alone.
 */
export function eachByNeighbours(
  requests: LoggedRequest[],
  ms: number,
  visit: (duration: number, crowding: number) => void,
): void {
  for (let at = NEIGHBOURS; at < requests.length - NEIGHBOURS; at++) {
    const { duration = 0, own } = requests[at] ?? {};
    let total = -duration;
    for (let other = at - NEIGHBOURS; other <= at + NEIGHBOURS; other++) total += requests[other]?.duration ?? 0;
    if (!own) visit(duration, Math.floor((STEPS_PER_REQUEST * (requests.length / ms) * total) / (2 * NEIGHBOURS)));
  }
}

/**
 * Calls `visit` for each scanner call, with the number of requests that were in flight when it arrived. Calls that
 * arrived near either end of the stretch are left out, since some of those that they met are logged outside it.
 */
export function eachArrival(arrivals: Arrival[], visit: (duration: number, inFlight: number) => void): void {
  const ends = Float64Array.from(arrivals, ({ end }) => end).sort();
  const from = ends[0] ?? 0;
  const to = ends.at(-1) ?? 0;
  const longest = arrivals.reduce((most, { duration }) => Math.max(most, duration), 0);
  const until = to - Math.min(longest, (to - from) / 2);
  let ended = 0;
  for (const [started, { start, duration, own }] of arrivals.entries()) {
    while (ended < started && (ends[ended] ?? 0) <= start) ended++;
    if (!own && start >= from && start <= until) visit(duration, started - ended);
  }
}
