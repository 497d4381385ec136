import type { VNode } from 'preact';
import { sum } from '../../../base/support/numbers.ts';
import { MINUTE, plural, SECOND } from '../../../base/support/units.ts';
import type { Sample } from '../../../polling/pacing/sample.ts';
import { isFailing } from '../../status/health.ts';
import type { SourceStatus } from '../../status/shapes.ts';
import { HEALTHS } from '../../status/shapes.ts';
import { linkTo, useAddress } from '../address.ts';
import { useApi } from '../api.ts';
import { matches, NONE, number, seconds } from '../format.ts';
import { Empty, Stat, type Tone } from '../parts/basics.tsx';
import { Search } from '../parts/controls.tsx';
import { keepsInterval } from '../parts/endpoint-state.tsx';
import { LiveBadge, Loading } from '../parts/loading.tsx';
import { Paged } from '../parts/pager.tsx';
import { Text } from '../parts/text.tsx';
import { type Line, TimeChart } from '../parts/time-chart.tsx';

const CAUSES: Record<SourceStatus['cause'], [Tone, string]> = {
  calm: ['good', 'Keeping pace'],
  sharing: ['good', 'Keeping pace'],
  strain: ['calm', 'Slowing down'],
  pressure: ['calm', 'Slowing down'],
  signs: ['calm', 'Slowing down'],
  rate_limit: ['calm', 'Rate limited'],
  backoff: ['warn', 'Backing off'],
  held: ['warn', 'On hold'],
  batch: ['warn', 'Batch pulls'],
  blackout: ['idle', 'Blackout'],
  outage: ['bad', 'WMS failing'],
  blocked: ['bad', 'Blocked'],
  unowned: ['bad', 'No owner'],
};
const LATENCY: Line[] = [
  { label: 'Latency', colour: '--amber' },
  { label: 'Baseline', colour: '--muted', dashed: true },
];
const SCANNERS: Line[] = [{ label: 'p95', colour: '--amber' }];
const PACE: Line[] = [{ label: 'Requests', colour: '--accent' }];
const GAP_SECONDS = 10;
const SMOOTHED = 4;
const SOURCES_SHOWN = 5;

/** The first sample only says when the span began. */
function perMinute(samples: Sample[], count: 'requests' | 'published'): number | null {
  const span = (samples.at(-1)?.at ?? 0) - (samples[0]?.at ?? 0);
  return span > 0 ? (sum(samples.slice(1).map((sample) => sample[count])) * MINUTE) / span : null;
}

/** A source's badge is its worst endpoint's. */
function badgeOf({ health, cause, endpoints }: SourceStatus): [Tone, string] {
  if (health === 'failing') return CAUSES[cause][0] === 'bad' ? CAUSES[cause] : ['bad', 'Failing'];
  const polled = endpoints.filter(({ state }) => state !== 'import_only');
  if (health === 'paused')
    return polled.every(({ state }) => state === 'paused') ? ['idle', 'Paused'] : ['warn', 'Partly paused'];
  return polled.length === 0 ? ['idle', 'Imports only'] : CAUSES[cause];
}

function Charts({ samples, source }: { samples: Sample[]; source: string }): VNode {
  if (samples.length < 2) return <Empty title="No history yet">The charts fill as the source is polled.</Empty>;
  const times = samples.map(({ at }) => at / SECOND);
  const pace = samples.map((_, at) =>
    perMinute(samples.slice(Math.max(0, at - SMOOTHED), Math.max(2, at + 1)), 'requests'),
  );
  // No line is drawn across a time in which nothing was reported.
  const withGaps = (values: (number | null)[]): (number | null)[] =>
    values.map((value, at) => ((times[at] ?? 0) - (times[at - 1] ?? Infinity) > GAP_SECONDS ? null : value));
  return (
    <div class="columns">
      <TimeChart
        title="The WMS's latency, in ms"
        unit="ms"
        lines={LATENCY}
        group={source}
        data={[
          times,
          withGaps(samples.map((each) => each.latency_ms)),
          withGaps(samples.map((each) => each.latency_ms && each.baseline_ms)),
        ]}
      />
      {samples.some((each) => each.scanner_p95_ms) && (
        <TimeChart
          title="The scanners' p95, in ms"
          unit="ms"
          lines={SCANNERS}
          group={source}
          data={[times, withGaps(samples.map((each) => each.scanner_p95_ms ?? null))]}
        />
      )}
      <TimeChart
        title="Our pace, in requests a minute"
        unit="/ min"
        lines={PACE}
        group={source}
        data={[times, withGaps(pace)]}
      />
    </div>
  );
}

function DataAge({ endpoints }: Pick<SourceStatus, 'endpoints'>): VNode {
  const polled = endpoints.filter(({ state }) => state !== 'paused' && state !== 'import_only');
  const active = polled.filter(({ state }) => state !== 'deferred');
  const counted = active.length > 0 ? active : polled;
  const ages = counted.flatMap(({ data_age_seconds: age }) => age ?? []);
  const unread = counted.length - ages.length;
  return (
    <Stat
      label="Data age"
      value={ages.length > 0 ? seconds(Math.max(...ages)) : NONE}
      note={unread > 0 ? `${plural(unread, 'endpoint')} never read` : 'oldest'}
    />
  );
}

function FailingLink({ source }: { source: SourceStatus }): VNode | null {
  const [first, second] = source.endpoints.filter(isFailing);
  if (!first) return null;
  if (second) return <a href={linkTo('endpoints', source.name, { state: 'failing' })}>See the failing endpoints</a>;
  return <a href={linkTo('endpoints', source.name, { id: first.name })}>See {first.name}</a>;
}

function SourceCard({ source }: { source: SourceStatus }): VNode {
  const history = useApi<Sample[]>(`sources/${source.name}/history`, 2 * SECOND);
  const { endpoints, name } = source;
  const latest = source.owner ? history.data?.at(-1) : undefined;
  const lastMinute = history.data?.filter(({ at }) => latest && at >= latest.at - MINUTE) ?? [];
  const [tone, label] = badgeOf(source);
  return (
    <section class="card" aria-label={name}>
      <header>
        <h2>{name}</h2>
        <LiveBadge tone={tone} label={label} />
        <a class="aside" href={linkTo('endpoints', name)}>
          {plural(endpoints.length, 'endpoint')}
        </a>
      </header>
      <p class="lead">
        <Text text={source.reason} most={600} /> <FailingLink source={source} />
      </p>
      <dl class="stats">
        <DataAge endpoints={endpoints} />
        <Stat label="Records a minute" value={number(perMinute(lastMinute, 'published'))} />
        <Stat
          label="WMS latency"
          value={latest?.latency_ms ? `${number(latest.latency_ms)} ms` : NONE}
          note={latest?.latency_ms && latest.baseline_ms ? `${number(latest.baseline_ms)} when calm` : undefined}
        />
        {source.scanners && (
          <Stat label="Scanners' p95" value={`${number(source.scanners.p95_ms)} ms`} note="from the access log" />
        )}
        <Stat
          label="Between polls"
          value={endpoints.some(keepsInterval) ? seconds(latest?.interval_seconds) : NONE}
          note="mean"
        />
        <Stat
          label="Dead letters"
          value={number(source.dead_letters)}
          note={source.undelivered > 0 ? `and ${number(source.undelivered)} undelivered` : undefined}
        />
      </dl>
      <Loading from={history}>{(samples) => <Charts samples={samples} source={name} />}</Loading>
    </section>
  );
}

export function Overview({ sources }: { sources: SourceStatus[] }): VNode {
  const { search = '' } = useAddress().parameters;
  const inTrouble = (source: SourceStatus): number => HEALTHS.indexOf(source.health);
  const shown = sources.filter(({ name }) => matches(search, name)).sort((a, b) => inTrouble(b) - inTrouble(a));
  return (
    <>
      <div class="toolbar">
        <h1>Overview</h1>
        {sources.length > SOURCES_SHOWN && <Search label="Search sources" />}
      </div>
      {shown.length === 0 && <Empty title="No source matches" />}
      <Paged name="sources" items={shown} size={SOURCES_SHOWN}>
        {(page) => page.map((source) => <SourceCard key={source.name} source={source} />)}
      </Paged>
    </>
  );
}
