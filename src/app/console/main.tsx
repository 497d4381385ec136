import 'uplot/dist/uPlot.min.css';
import './styles/base.css';
import './styles/parts.css';
import './styles/tables.css';
import './styles/dead-letters.css';
import './styles/charts.css';
import './styles/moves.css';
import { render, type VNode } from 'preact';
import { useLayoutEffect } from 'preact/hooks';
import { SECOND } from '../../base/support/units.ts';
import type { SourceStatus } from '../status/shapes.ts';
import { ActionResult } from './actions.tsx';
import { linkTo, useAddress, VIEWS, type ViewName } from './address.ts';
import { useApi, useOutageSince } from './api.ts';
import { Empty } from './parts/basics.tsx';
import { Select } from './parts/controls.tsx';
import { Failure, OutageIsShown } from './parts/loading.tsx';
import { SignIn, SignOut } from './parts/sign-in.tsx';
import { type Span, Study } from './parts/study.tsx';
import { ThemeSwitch } from './parts/theme.tsx';
import { DeadLetters } from './views/dead-letters.tsx';
import { EndpointPage } from './views/endpoint.tsx';
import { Endpoints } from './views/endpoints.tsx';
import { Moves } from './views/moves.tsx';
import { Overview } from './views/overview.tsx';
import { SkuPage } from './views/sku.tsx';
import { Velocity } from './views/velocity.tsx';

function SourcePicker({
  sources,
  chosen,
  all,
}: {
  sources: SourceStatus[];
  chosen: string;
  all?: boolean;
}): VNode | null {
  const { view } = useAddress();
  if (sources.length < 2) return null;
  const options = sources.map(({ name }): [string, string] => [name, name]);
  const choose = (name: string): void => location.assign(linkTo(view, name || undefined));
  return (
    <Select
      label="Source"
      value={chosen}
      options={all ? [['', 'All sources'], ...options] : options}
      onChange={choose}
    />
  );
}

function View({ sources }: { sources: SourceStatus[] }): VNode {
  const { view, source: named, parameters } = useAddress();
  const { id } = parameters;
  const usual = sources.find((each) => view === 'dead' || each.velocity) ?? sources[0];
  const source = named === undefined ? usual : sources.find(({ name }) => name === named);
  if (!source) {
    return (
      <Empty title={`There is no source "${named}"`}>
        <a href="#/overview">See the sources that there are</a>
      </Empty>
    );
  }
  const picker = <SourcePicker sources={sources} chosen={source.name} />;
  const study = (page: (span: Span) => VNode): VNode => (
    <Study key={source.name} title={id ?? VIEWS[view]} source={source} picker={id === undefined ? picker : null}>
      {page}
    </Study>
  );
  switch (view) {
    case 'overview':
      return <Overview sources={sources} />;
    case 'endpoints':
      if (id !== undefined) return <EndpointPage source={source} name={id} />;
      return (
        <Endpoints
          sources={named ? [source] : sources}
          picker={<SourcePicker sources={sources} chosen={named ?? ''} all />}
        />
      );
    case 'dead':
      return <DeadLetters key={source.name} source={source.name} picker={picker} />;
    case 'velocity':
      return study((span) => (id === undefined ? <Velocity span={span} /> : <SkuPage id={id} span={span} />));
    case 'moves':
      return study((span) => <Moves span={span} />);
  }
}

function Header({ signedIn }: { signedIn: boolean }): VNode {
  const { view, source } = useAddress();
  return (
    <header class="top">
      <span class="brand">
        <img src="icon.svg" alt="" width="26" height="26" /> Pickpace
      </span>
      <nav aria-label="Views">
        {Object.entries(VIEWS).map(([name, title]) => (
          <a key={name} href={linkTo(name as ViewName, source)} aria-current={name === view ? 'page' : undefined}>
            {title}
          </a>
        ))}
      </nav>
      <span>
        <ThemeSwitch />
        {signedIn && <SignOut />}
      </span>
    </header>
  );
}

function Console(): VNode {
  const { view, source, parameters } = useAddress();
  const status = useApi<{ sources: SourceStatus[]; reload_error?: string | null }>('status', 2 * SECOND);
  const outage = useOutageSince(status);
  const { data, at, error = outage } = status;
  const refused = error?.status === 401;
  const failing = error !== undefined && !refused;
  useLayoutEffect(() => {
    document.title = `${VIEWS[view]} · Pickpace`;
    scrollTo(0, 0);
  }, [view, source, parameters.id]);
  return (
    <OutageIsShown.Provider value={failing}>
      <Header signedIn={!refused} />
      <div class="banner">
        {failing && <Failure of={{ error, at }} />}
        {!failing && data?.reload_error && (
          <p class="notice warn">The config was not reloaded, and the old one stays: {data.reload_error}</p>
        )}
      </div>
      <main class={failing ? 'stale' : undefined}>
        {refused && <SignIn />}
        {data ? <View sources={data.sources} /> : !error && <p class="empty">Loading…</p>}
      </main>
      <ActionResult />
    </OutageIsShown.Provider>
  );
}

render(<Console />, document.body);
