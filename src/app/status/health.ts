import { plural, sentence } from '../../base/support/units.ts';
import type { EndpointStatus, SourceStatus } from './shapes.ts';

const FAILING_CAUSES: SourceStatus['cause'][] = ['outage', 'blocked', 'unowned'];
/** These causes would sound like good news beside a failure: a WMS that refuses also answers quickly. */
const SILENT_ON_FAILURE: SourceStatus['cause'][] = ['calm', 'sharing'];

export const isFailing = ({ state, last_error }: EndpointStatus): boolean =>
  state !== 'paused' && state !== 'import_only' && last_error !== null;

/** A source's health is that of its worst endpoint or sink, which its reason names first. */
export function judgeHealth({
  cause,
  reason,
  endpoints,
  readers,
}: Pick<SourceStatus, 'cause' | 'reason' | 'endpoints' | 'readers'>): Pick<SourceStatus, 'health' | 'reason'> {
  const polled = endpoints.filter(({ state }) => state !== 'import_only');
  const latestFirst = (a: EndpointStatus, b: EndpointStatus): number =>
    (b.last_error_at ?? '').localeCompare(a.last_error_at ?? '');
  const failing = polled.filter(isFailing).sort(latestFirst);
  const paused = polled.filter(({ state }) => state === 'paused');
  const stuck = readers.filter(({ error }) => error);
  const idle = paused.length === polled.length;
  const among = (some: EndpointStatus[]): string => `${some.length} of ${plural(polled.length, 'endpoint')}`;
  const sentences = [
    failing.length > 1 && `${among(failing)} fail.`,
    failing[0] && sentence(`${failing[0].name} fails: ${failing[0].last_error}`),
    stuck[0] && sentence(`${stuck[0].name} fails: ${stuck[0].error}`),
    polled.length === 0 && 'No endpoint has a request, so this source only takes imports.',
    paused[0] &&
      (idle
        ? 'Every endpoint is paused, so nothing is sent.'
        : paused[1]
          ? `${among(paused)} are paused.`
          : `${paused[0].name} is paused.`),
    !idle && !(failing[0] && SILENT_ON_FAILURE.includes(cause)) && reason,
  ];
  const fails = failing[0] || stuck[0] || (!idle && FAILING_CAUSES.includes(cause));
  return { health: fails ? 'failing' : paused[0] ? 'paused' : 'ok', reason: sentences.filter(Boolean).join(' ') };
}
