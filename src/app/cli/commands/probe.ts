import { findTarget, type Target } from '../../../base/config/load.ts';
import { OperationalError } from '../../../base/support/errors.ts';
import { excerpt, printable } from '../../../base/support/text.ts';
import { plural } from '../../../base/support/units.ts';
import { ignore } from '../../../base/support/waiting.ts';
import { isWithin } from '../../../polling/pacing/schedule.ts';
import type { LookupReader } from '../../../polling/records/lookups.ts';
import { NO_TOKEN_STORE } from '../../../polling/wms/auth/credentials.ts';
import { WmsClient } from '../../../polling/wms/client.ts';
import type { Findings, SampleRecord } from '../../../setup/probe/findings.ts';
import { probeEndpoint } from '../../../setup/probe/probe.ts';
import { Prober } from '../../../setup/probe/prober.ts';
import type { TokenStore } from '../../../store/tokens.ts';
import type { Command } from '../invocation.ts';
import { Progress, print, remark } from '../output.ts';
import { type Setup, setUp, withStore, withStoreIfThere } from '../setup.ts';

const MAX_ENDPOINTS = 10;

function sampleLines({ before, after, errors }: SampleRecord): [string, string][] {
  const outcome =
    errors.length > 0
      ? `INVALID: ${errors.map(({ field, message }) => `${field} ${message}`).join('; ')}`
      : after === null
        ? 'no record: where or explode leaves none'
        : JSON.stringify(after);
  return [
    ['Row', excerpt(JSON.stringify(before), 1200)],
    ['  becomes', excerpt(outcome, 1200)],
  ];
}

function describe(findings: Findings): string {
  const { latency_ms: latency, page, clock_skew_seconds: skew } = findings;
  const signs = Object.entries(findings.signs).map(([sign, count]): [string, string] => [
    latency ? 'Throttling sign' : 'Failure',
    `${count} x ${sign}`,
  ]);
  const measured: [string, string][] = [
    ['Latency', `p50 ${latency?.p50} ms, p95 ${latency?.p95} ms, p99 ${latency?.p99} ms`],
    ...(signs.length > 0 ? signs : [['Throttling sign', 'none'] as [string, string]]),
    ['Conditional requests', findings.conditional],
    [
      'Page cap',
      page === null
        ? 'not measured'
        : 'cap' in page
          ? plural(page.cap, 'row')
          : `none met, up to ${plural(page.at_least, 'row')}`,
    ],
    [
      'Clock skew',
      skew === null
        ? 'unknown: no Date header'
        : skew === 0
          ? 'under a second'
          : `the WMS is ${Math.abs(skew)} s ${skew > 0 ? 'ahead' : 'behind'}`,
    ],
    ['First page', findings.rows > 0 ? `${plural(findings.rows, 'row')}, ${findings.invalid} invalid` : 'no rows'],
    ...findings.samples.flatMap(sampleLines),
    ...findings.suggestions.map(({ key, value, why }): [string, string] => ['Suggested', `${key}: ${value}  (${why})`]),
    ...findings.warnings.map((text): [string, string] => ['Warning', text]),
    ...findings.problems.map((text): [string, string] => ['PROBLEM', text]),
  ];
  const lines = (latency ? measured : signs).map(([label, text]) => `  ${label.padEnd(21)} ${printable(text)}`);
  return [`${findings.source}.${findings.endpoint} (${plural(findings.requests, 'request')})`, ...lines].join('\n');
}

/** A probe needs no Redis, so one that cannot be asked holds nothing. */
function storedRecords(setup: Setup, source: string): LookupReader {
  return async (endpoint, keys) => {
    const records = await withStoreIfThere(setup, (store) => store.source(source).lookUp(endpoint, keys)).catch(ignore);
    return records ?? new Map();
  };
}

async function probeSource(
  { source, endpoint }: Target,
  repeats: number,
  setup: Setup,
  tokens: TokenStore,
): Promise<Findings[]> {
  const { services, signal } = setup;
  if (isWithin(source.schedule, 'blackout', Date.now()))
    throw new OperationalError(`${source.name} is in a blackout, so nothing is sent.`);
  const polled = (endpoint ? [endpoint] : source.endpoints).filter((each) => each.polled);
  const endpoints = polled.slice(0, MAX_ENDPOINTS);
  if (polled.length === 0)
    remark(`${source.name}${endpoint ? `.${endpoint.name}` : ''} only takes imports, so there is nothing to probe.`);
  if (polled.length > MAX_ENDPOINTS)
    remark(`Probing the first ${MAX_ENDPOINTS} endpoints of ${source.name}. Name another to probe it.`);
  // One try for each request, so that every sign is seen.
  const client = new WmsClient({ ...source, retry: { ...source.retry, attempts: 1 } }, services.secrets, tokens);
  const progress = new Progress();
  const findings: Findings[] = [];
  let sent = 0;
  const onRequest = (): void =>
    progress.show(
      `${source.name}.${endpoints[findings.length]?.name}: request ${++sent}`,
      sent / (endpoints.length * (repeats + 7)),
    );
  const prober = new Prober(source, { client, log: services.log, signal, onRequest });
  prober.stored = storedRecords(setup, source.name);
  try {
    for (const each of endpoints) findings.push(await probeEndpoint(prober, each, repeats));
    return findings;
  } finally {
    progress.clear();
    await client.close();
  }
}

export const probe: Command<{ requests: number }> = async (invocation) => {
  const setup = setUp(invocation);
  const { sources } = setup.settings;
  const [name] = invocation.args;
  const findings: Findings[] = [];
  for (const target of name
    ? [findTarget(sources, name)]
    : sources.map((source) => ({ source, endpoint: undefined }))) {
    const { auth } = target.source;
    const work = (tokens: TokenStore): Promise<Findings[]> =>
      probeSource(target, invocation.options.requests, setup, tokens);
    const rotating = auth?.type === 'oauth2' && auth.grant === 'refresh_token';
    findings.push(...(await (rotating ? withStore(setup, (store) => work(store.tokens)) : work(NO_TOKEN_STORE))));
  }
  const { secrets, options } = invocation;
  const scrubbed = (_: string, value: unknown): unknown => (typeof value === 'string' ? secrets.scrub(value) : value);
  const safe = JSON.stringify(findings, scrubbed, 2);
  print(options.json ? safe : (JSON.parse(safe) as Findings[]).map(describe).join('\n\n'));
  return findings.every((each) => each.problems.length === 0) ? 0 : 1;
};
