import type { Endpoint } from '../../base/config/settings.ts';
import type { Values } from '../../base/config/template.ts';
import { serverTime, validatorsOf } from '../../base/http/headers.ts';
import type { Json } from '../../base/support/json.ts';
import { quantile } from '../../base/support/numbers.ts';
import { MINUTE, SECOND } from '../../base/support/units.ts';
import type { Prepared } from '../../polling/records/batch.ts';
import { isUnknownKey, type LookupReader } from '../../polling/records/lookups.ts';
import { attachParent } from '../../polling/records/pipeline.ts';
import type { Bounds } from '../../polling/scan/range.ts';
import type { Page } from '../../polling/wms/page.ts';
import { pagingKindOf } from '../../polling/wms/paging/kinds.ts';
import { boundedScan } from './bounded-scan.ts';
import { checkPaging } from './check-paging.ts';
import { checkRecords } from './check-records.ts';
import { checkSince } from './check-since.ts';
import { checkVelocity } from './check-velocity.ts';
import { type ConfigProblems, type Findings, type SampleRecord, suggest } from './findings.ts';
import type { Prober } from './prober.ts';
import { firstValues, isPage, joinedSampleOf, type Sample, sampleOf, startOf } from './sample.ts';

const SAMPLES = 2;
const FAILURES_TO_STOP = 3;
const LARGE_PAGE = 1000;
const MIN_ROWS_TO_JUDGE_ORDER = 5;

function examine({ rows }: Sample): Pick<Findings, 'rows' | 'invalid' | 'oldest_first' | 'samples'> {
  const samples = rows.map(({ raw, batch }): SampleRecord => {
    const valid = batch.records.find((record) => record.kind === 'valid');
    return { before: raw, after: valid ? (JSON.parse(valid.text) as Json) : null, errors: batch.errors };
  });
  const good = samples.filter(({ after }) => after !== null);
  const bad = samples.filter(({ errors }) => errors.length > 0);
  const shown = new Set([...good.slice(0, SAMPLES), ...bad.slice(0, 1)]);
  const positions = rows.flatMap(({ batch }) => batch.rows[0]?.position ?? []);
  const ordered = positions.every((position, at) => position >= (positions[at - 1] ?? position));
  const showsOrder = !ordered || new Set(positions).size >= MIN_ROWS_TO_JUDGE_ORDER;
  return {
    rows: rows.length,
    invalid: bad.filter(({ errors }) => !errors.some(isUnknownKey)).length,
    oldest_first: showsOrder ? ordered : null,
    samples: shown.size > 0 ? [...shown] : samples.slice(0, 1),
  };
}

async function tryConditional(
  prober: Prober,
  endpoint: Endpoint,
  values: Values,
  page: Page,
): Promise<Findings['conditional']> {
  const validators = validatorsOf(page.answer);
  if (!validators.etag && !validators.lastModified) return 'not offered';
  const result = endpoint.request.method === 'GET' ? await prober.fetch(endpoint, values, { validators }) : undefined;
  if (!isPage(result)) return 'not tried';
  return result.answer.status === 304 ? 'works' : 'ignored';
}

/** Asks once for a large page. One that comes back short while rows remain shows the cap. */
async function findCap(prober: Prober, configured: Endpoint, bounds: Bounds): Promise<Findings['page']> {
  // Without {{size}}, a short page is the server's default, and says nothing of what it would allow.
  if (!pagingKindOf(configured).hasPages || !configured.placeholders.has('size')) return null;
  const size = Math.max(LARGE_PAGE, configured.paging.size ?? 0);
  const endpoint = { ...configured, paging: { ...configured.paging, size, endsOnShortPage: false } };
  const { samples, fault } = await boundedScan(prober, endpoint, { ...bounds, sorted: false }, 2);
  const [first = 0, second = 0] = samples.map(({ rows }) => rows.length);
  if (first === 0 || typeof fault === 'string') return null;
  return second > 0 && first < size ? { cap: first } : { at_least: first };
}

/** An endpoint's first page, as records. */
async function firstRecords(prober: Prober, name: string | undefined): Promise<Prepared[]> {
  const { source } = prober;
  const endpoint = source.endpoints.find((each) => each.name === name && each.polled);
  if (!endpoint) return [];
  const parent = await parentOf(prober, endpoint);
  const page = await prober.fetch(endpoint, firstValues(endpoint, source, { since: startOf(endpoint), parent }));
  if (!isPage(page)) return [];
  attachParent(page.rows, endpoint, parent);
  const { rows } = await joinedSampleOf(page, endpoint, source, lookupReader(prober));
  return rows.flatMap(({ batch }) => batch.records).filter(({ kind }) => kind === 'valid');
}

/** A record of the parent endpoint, for filling a child's request in. */
async function parentOf(prober: Prober, { parent }: Endpoint): Promise<Json | undefined> {
  const [record] = await firstRecords(prober, parent);
  return record && (JSON.parse(record.text) as Json);
}

/** Looks in what is stored, and then on the endpoint's first page. */
function lookupReader(prober: Prober): LookupReader {
  return async (endpoint, keys) => {
    const records = await prober.stored(endpoint, keys);
    if (records.size === keys.length) return records;
    for (const { key, text } of await firstRecords(prober, endpoint)) records.set(key, JSON.parse(text) as Json);
    return records;
  };
}

/**
 * Whether the config would yield every record. It takes six requests at most, and three more where the zone is wrong.
 */
export async function findProblems(
  prober: Prober,
  endpoint: Endpoint,
  bounds: Bounds,
  sample: Sample | undefined,
): Promise<ConfigProblems> {
  const found: ConfigProblems = { problems: [], warnings: [] };
  if (!sample) found.problems.push('No request succeeded.');
  else if (sample.rows.length === 0) {
    const start = endpoint.incremental ? 'that rows have changed since incremental.start, ' : '';
    // One parent, or one window, may well have no rows.
    const kind = endpoint.parent || endpoint.incremental?.window ? 'warnings' : 'problems';
    found[kind].push(
      `The WMS sent no rows, so nothing could be checked. Check ${start}the request's filters, and response.records.`,
    );
  } else {
    checkRecords(sample, endpoint, found);
    checkVelocity(sample, endpoint, prober.source, found);
    // The trials' pages look nothing up, so they are compared with a sample that does not either.
    const plain = endpoint.lookups.length > 0 ? sampleOf(sample.page, endpoint, prober.source) : sample;
    await checkPaging(prober, endpoint, bounds, plain, found);
    await checkSince(prober, endpoint, bounds, plain, found);
    if (prober.held)
      found.problems.push(
        'The WMS asked for a rest before paging and the since filter could be tried. Probe again later.',
      );
  }
  return found;
}

/** Asks for an endpoint's first page a few times, for a minute at most. */
export async function probeEndpoint(prober: Prober, endpoint: Endpoint, repeats: number): Promise<Findings> {
  const { source } = prober;
  Object.assign(prober, { observations: [], signs: {}, throttledAt: undefined });
  const bounds = { since: startOf(endpoint), parent: await parentOf(prober, endpoint) };
  const values = firstValues(endpoint, source, bounds);
  const latencies: number[] = [];
  const skews: number[] = [];
  let last: Page | undefined;
  const deadline = Date.now() + MINUTE;
  for (let [sent, failures] = [0, 0]; sent < repeats && failures < FAILURES_TO_STOP && Date.now() < deadline; sent++) {
    const result = await prober.fetch(endpoint, values);
    failures = isPage(result) ? 0 : failures + (result?.outcome === 'refused' ? FAILURES_TO_STOP : 1);
    if (!isPage(result)) continue;
    if (result.rows.length === 0 && last?.rows.length) prober.note('an empty page, where there had been rows');
    if (result.rows.length > 0 || !last) last = result;
    const time = serverTime(result.answer);
    latencies.push(result.answer.latency);
    // The Date header is rounded down to the second.
    if (time !== undefined) skews.push(time + SECOND / 2 - result.answer.receivedAt);
  }
  const at = (share: number): number => Math.round(quantile(latencies, share));
  if (latencies.length >= 10 && quantile(latencies.slice(-5), 0.5) > 2 * quantile(latencies.slice(0, 5), 0.5) + 50)
    prober.note('answers slowed to less than half their speed');
  attachParent(last?.rows ?? [], endpoint, bounds.parent);
  const sample = last && (await joinedSampleOf(last, endpoint, source, lookupReader(prober)));
  const findings: Findings = {
    source: source.name,
    endpoint: endpoint.name,
    latency_ms: last ? { p50: at(0.5), p95: at(0.95), p99: at(0.99) } : null,
    ...(await findProblems(prober, endpoint, bounds, sample)),
    conditional: last ? await tryConditional(prober, endpoint, values, last) : 'not tried',
    page: last ? await findCap(prober, endpoint, bounds) : null,
    requests: prober.observations.length,
    signs: prober.signs,
    clock_skew_seconds:
      skews.length > 0 ? Math.trunc(quantile(skews, 0.5) / SECOND + Math.sign(quantile(skews, 0.5)) * 0.4) || 0 : null,
    ...(sample ? examine(sample) : { rows: 0, invalid: 0, oldest_first: null, samples: [] }),
    suggestions: [],
  };
  return { ...findings, suggestions: suggest(findings, source, endpoint, prober.throttledAt) };
}
