import 'uplot/dist/uPlot.min.css';
import './styles/base.css';
import './styles/parts.css';
import './styles/tables.css';
import './styles/dead-letters.css';
import './styles/charts.css';
import { render, type VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import type { SourceStatus } from '../status/shapes.ts';
import { SECOND } from '../support/units.ts';
import { useApi } from './api.ts';
import { Choice, Loading } from './parts/basics.tsx';
import { SignIn } from './parts/sign-in.tsx';
import { type Span, Study } from './parts/study.tsx';
import { ThemeSwitch } from './parts/theme.tsx';
import { linkTo, type Place, usePlace, VIEWS } from './place.ts';
import { DeadLetters } from './views/dead-letters.tsx';
import { EndpointPage } from './views/endpoint.tsx';
import { Endpoints } from './views/endpoints.tsx';
import { Moves } from './views/moves.tsx';
import { Overview } from './views/overview.tsx';
import { SkuPage } from './views/sku.tsx';
import { Velocity } from './views/velocity.tsx';

function View({ place, sources, reload }: { place: Place; sources: SourceStatus[]; reload(): void }): VNode | null {
  const { view, source: named, item } = place;
  const source = sources.find(({ name }) => name === named) ?? sources.find((each) => view === 'dead' || each.velocity) ?? sources[0];
  if (!source) return null;
  const choose = (name: string): void => location.assign(linkTo(view, name));
  const picker =
    sources.length > 1 ? (
      <Choice label="Source" value={source.name} options={sources.map(({ name }) => [name, name])} onChange={choose} />
    ) : null;
  // One Study for the pages of velocity and moves, so that the chosen days stay from one to the next.
  const study = (page: (span: Span) => VNode): VNode => (
    <Study key={source.name} title={item ?? VIEWS[view]} source={source} picker={item === undefined ? picker : null}>
      {page}
    </Study>
  );
  switch (view) {
    case 'overview':
      return <Overview sources={sources} />;
    case 'endpoints':
      if (item !== undefined) return <EndpointPage source={source} name={item} reload={reload} />;
      return <Endpoints key={named} sources={sources} only={named} reload={reload} />;
    case 'dead':
      return <DeadLetters key={source.name} source={source.name} picker={picker} />;
    case 'velocity':
      return study((span) => (item === undefined ? <Velocity span={span} /> : <SkuPage id={item} span={span} />));
    case 'moves':
      return study((span) => <Moves source={source} span={span} />);
  }
}

function Console(): VNode {
  const place = usePlace();
  const status = useApi<{ sources: SourceStatus[] }>('status', 2 * SECOND);
  useEffect(() => {
    document.title = `${VIEWS[place.view]} · Pickpace`;
  }, [place.view]);
  return (
    <>
      <header class="top">
        <span class="brand">
          <img src="icon.svg" alt="" width="26" height="26" /> Pickpace
        </span>
        <nav aria-label="Views">
          {Object.entries(VIEWS).map(([view, title]) => (
            <a key={view} href={`#/${view}`} aria-current={view === place.view ? 'page' : undefined}>
              {title}
            </a>
          ))}
        </nav>
        <ThemeSwitch />
      </header>
      <main>
        {status.error?.status === 401 ? (
          <SignIn onDone={status.reload} />
        ) : (
          <Loading from={status}>{({ sources }) => <View place={place} sources={sources} reload={status.reload} />}</Loading>
        )}
      </main>
    </>
  );
}

render(<Console />, document.body);
