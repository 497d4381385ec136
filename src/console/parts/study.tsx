import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { SourceStatus } from '../../status/shapes.ts';
import { DAY, plural, SECOND } from '../../support/units.ts';
import type { History } from '../../velocity/history.ts';
import { useApi } from '../api.ts';
import { Choice, Empty, Loading } from './basics.tsx';

const WINDOWS = [1, 7, 14, 30, 90, 180, 365];
const USUAL_WINDOW = 30;
export const REFRESH = 10 * SECOND;

/** The days that the user has chosen. */
export interface Span {
  source: string;
  asOf: string;
  /** Its query parameters. */
  query: string;
}

interface Props {
  title: string;
  source: SourceStatus;
  picker: VNode | null;
  children(span: Span): ComponentChildren;
}

function Heading({ title, picker, children }: Pick<Props, 'title' | 'picker'> & { children?: ComponentChildren }): VNode {
  return (
    <div class="toolbar">
      <h1>{title}</h1>
      {picker}
      {children}
    </div>
  );
}

function Days({ title, source, picker, children }: Props): VNode {
  const known = useApi<History>(`sources/${source.name}/velocity/days`, 2 * SECOND);
  const [days, setDays] = useState('');
  const [chosenDay, setDay] = useState('');
  const { last, today = '' } = known.data ?? {};
  // The command's default, unless that window would be empty, as with an old export.
  const asOf = chosenDay || (last && Date.parse(today) - Date.parse(last) >= USUAL_WINDOW * DAY ? last : today);
  const windows = WINDOWS.map((count): [string, string] => [`${count}d`, plural(count, 'day')]);
  return (
    <>
      <Heading title={title} picker={picker}>
        {last && (
          <>
            <Choice label="Window" value={days} options={[['', `At most ${USUAL_WINDOW} days`], ...windows]} onChange={setDays} />
            <label>
              up to <input type="date" value={asOf} onChange={(event) => setDay(event.currentTarget.value)} />
            </label>
          </>
        )}
      </Heading>
      <Loading from={known}>
        {() =>
          last ? (
            children({ source: source.name, asOf, query: `window=${days}&as_of=${asOf}` })
          ) : (
            <Empty title="No picks yet">They appear here once they are polled or imported.</Empty>
          )
        }
      </Loading>
    </>
  );
}

/** A page about a source's picks over days that the user chooses. */
export function Study(props: Props): VNode {
  if (props.source.velocity) return <Days {...props} />;
  return (
    <>
      <Heading title={props.title} picker={props.picker} />
      <Empty title="Velocity is not set up for this source">
        Add <code>velocity: picks</code> to the endpoint that lists picks.
      </Empty>
    </>
  );
}
