import type { ComponentChildren, VNode } from 'preact';
import type { History } from '../../../analytics/velocity/history.ts';
import { DAY, MINUTE, plural, SECOND } from '../../../base/support/units.ts';
import type { SourceStatus } from '../../status/shapes.ts';
import { setParameters, useAddress } from '../address.ts';
import { SLOW_MS, useApi } from '../api.ts';
import { Empty } from './basics.tsx';
import { Choice, Field, Select } from './controls.tsx';
import { Loading } from './loading.tsx';
import { Text } from './text.tsx';

const WINDOWS = [1, 7, 14, 30, 90, 180, 365];
const USUAL_WINDOW = 30;
const LONG_WEEKEND = 4 * DAY;
export const REFRESH = 10 * SECOND;

/** The source, the days and the owner that the user has chosen. */
export interface Span {
  source: SourceStatus;
  parameters: { window: string | undefined; as_of: string; owner: string | undefined };
}

interface Props {
  title: string;
  source: SourceStatus;
  picker: VNode | null;
  children(span: Span): ComponentChildren;
}

function Heading({
  title,
  picker,
  children,
}: Pick<Props, 'title' | 'picker'> & { children?: ComponentChildren }): VNode {
  return (
    <div class="toolbar">
      <h1>
        <Text text={title} />
      </h1>
      {picker}
      {children}
    </div>
  );
}

function OwnerChoice({ source }: { source: string }): VNode {
  const owners = useApi<string[]>(`sources/${source}/velocity/owners`, MINUTE).data ?? [];
  const options = owners.map((owner): [string, string] => [owner, owner]);
  // On a SKU's page, the choice leads to that owner's SKU of the same name.
  const choose = (owner: string): void => setParameters({ owner, ...(owner && { sku_owner: undefined }) });
  const chosen = useAddress().parameters.owner ?? '';
  return <Select label="Owner" value={chosen} options={[['', 'All owners'], ...options]} onChange={choose} />;
}

function Days({ title, source, picker, children }: Props): VNode {
  const known = useApi<History>(`sources/${source.name}/velocity/days`, 2 * SECOND, { timeout: SLOW_MS });
  const { window, as_of, owner } = useAddress().parameters;
  const { last, today = '' } = known.data ?? {};
  // The command's default, unless the picks have ended, as those of an export do.
  const usualDay = last && Date.parse(today) - Date.parse(last) > LONG_WEEKEND ? last : today;
  const windows = WINDOWS.map((count): [string, string] => [`${count}d`, plural(count, 'day')]);
  const noPicks = <Empty title="No picks yet">They appear here once they are polled or imported.</Empty>;
  return (
    <>
      <Heading title={title} picker={picker}>
        {last && (
          <>
            {source.owners && <OwnerChoice source={source.name} />}
            <Choice label="Window" name="window" options={[['', `At most ${USUAL_WINDOW} days`], ...windows]} />
            <Field label="up to" name="as_of" type="date" otherwise={usualDay} min="1970-01-01" />
          </>
        )}
      </Heading>
      <Loading from={known}>
        {() => (last ? children({ source, parameters: { window, as_of: as_of || usualDay, owner } }) : noPicks)}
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
