import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Sample } from '../../status/report.ts';
import type { SourceStatus } from '../../status/shapes.ts';
import { HEALTHS } from '../../status/shapes.ts';
import { sum } from '../../support/numbers.ts';
import { MINUTE, plural, SECOND } from '../../support/units.ts';
import { useApi } from '../api.ts';
import { matches, NONE, number, seconds } from '../format.ts';
import { Badge, Empty, Loading, Paged, Search, Stat, type Tone } from '../parts/basics.tsx';
import { type Line, TimeChart } from '../parts/time-chart.tsx';
import { linkTo } from '../place.ts';

const CAUSES: Record<SourceStatus['cause'], [Tone, string]> = {
  calm: ['good', 'Keeping pace'],
  sharing: ['good', 'Keeping pace'],
  strain: ['calm', 'Giving way'],
  pressure: ['calm', 'Giving way'],
  signs: ['calm', 'Giving way'],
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
const PACE: Line[] = [{ label: 'Requests', colour: '--accent' }];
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
  if (health === 'paused') return polled.every(({ state }) => state === 'paused') ? ['idle', 'Paused'] : ['warn', 'Partly paused'];
  return polled.length === 0 ? ['idle', 'Imports only'] : CAUSES[cause];
}

function Charts({ samples, source }: { samples: Sample[]; source: string }): VNode {
  if (samples.length < 2) return <Empty title="No history yet">The charts fill as the source is polled.</Empty>;
  const times = samples.map(({ at }) => at / SECOND);
  const pace = samples.map((_, at) => perMinute(samples.slice(Math.max(0, at - SMOOTHED), Math.max(2, at + 1)), 'requests'));
  return (
    <div class="columns">
      <TimeChart
        title="The WMS's latency, in ms"
        unit="ms"
        lines={LATENCY}
        group={source}
        data={[times, samples.map((each) => each.latency_ms), samples.map((each) => each.baseline_ms)]}
      />
      <TimeChart title="Our pace, in requests a minute" unit="/ min" lines={PACE} group={source} data={[times, pace]} />
    </div>
  );
}

function SourceCard({ source }: { source: SourceStatus }): VNode {
  const history = useApi<Sample[]>(`sources/${source.name}/history`, 2 * SECOND);
  const { endpoints, name } = source;
  const latest = source.owner ? history.data?.at(-1) : undefined;
  const lastMinute = history.data?.filter(({ at }) => latest && at >= latest.at - MINUTE) ?? [];
  const ages = endpoints.filter(({ state }) => state !== 'paused').flatMap((endpoint) => endpoint.data_age_seconds ?? []);
  const [tone, label] = badgeOf(source);
  return (
    <section class="card" aria-label={name}>
      <header>
        <h2>{name}</h2>
        <Badge tone={tone}>{label}</Badge>
        <a class="aside" href={linkTo('endpoints', name)}>
          {plural(endpoints.length, 'endpoint')}
        </a>
      </header>
      <p class="lead">{source.reason}</p>
      <dl class="stats">
        <Stat label="Data age" value={ages.length > 0 ? seconds(Math.max(...ages)) : NONE} note="oldest" />
        <Stat label="Records a minute" value={number(perMinute(lastMinute, 'published'))} />
        <Stat
          label="WMS latency"
          value={latest?.latency_ms ? `${number(latest.latency_ms)} ms` : NONE}
          note={latest?.baseline_ms ? `${number(latest.baseline_ms)} when calm` : undefined}
        />
        <Stat label="Between polls" value={seconds(latest?.interval_seconds)} note="mean" />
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
  const [search, setSearch] = useState('');
  const inTrouble = (source: SourceStatus): number => HEALTHS.indexOf(source.health);
  const shown = sources.filter(({ name }) => matches(search, name)).sort((a, b) => inTrouble(b) - inTrouble(a));
  return (
    <>
      <div class="toolbar">
        <h1>Overview</h1>
        {sources.length > SOURCES_SHOWN && <Search label="Search sources" value={search} onChange={setSearch} />}
      </div>
      {shown.length === 0 && <Empty title="No source matches" />}
      <Paged resetOn={search} items={shown} size={SOURCES_SHOWN}>
        {(page) => page.map((source) => <SourceCard key={source.name} source={source} />)}
      </Paged>
    </>
  );
}
