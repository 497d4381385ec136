import type { VNode } from 'preact';
import type { MovesAnswer, ReviewAnswer } from '../../../analytics/reports/question.ts';
import { sum } from '../../../base/support/numbers.ts';
import { MINUTE } from '../../../base/support/units.ts';
import { type Parameters, queryOf, useAddress } from '../address.ts';
import { type Loaded, SLOW_MS, useApi } from '../api.ts';
import { NONE, number, percent } from '../format.ts';
import { Empty, Stat } from '../parts/basics.tsx';
import { Choice, Field } from '../parts/controls.tsx';
import { Downloads } from '../parts/downloads.tsx';
import { Loading } from '../parts/loading.tsx';
import type { Span } from '../parts/study.tsx';
import { SwapMap } from '../parts/swap-map.tsx';
import { Upload, useUploads } from '../parts/uploads.tsx';
import { MovedTable, PrintedList, StayTable, SwapTable } from './move-tables.tsx';

const REFRESH = 5 * MINUTE;
const LIMITS: [string, string][] = ['10', '', '50', '100', '250'].map((limit) => [limit, `The best ${limit || 25}`]);
const ROUTES: [string, string][] = [
  ['', 'Usual route'],
  ['s-shape', 'S-shape'],
  ['return', 'Return'],
  ['shortest', 'Shortest'],
  ['sequence', 'Pick sequence'],
];
const AXES: [string, string][] = [
  ['', 'Usual direction'],
  ['y', 'Aisles along y'],
  ['x', 'Aisles along x'],
];
/** The parameters of the address that say how to read the files and walk the floor. */
const STUDY = ['route', 'lines_per_tour', 'depot', 'cross_aisles', 'aisles_along', 'sheet', 'decimal', 'encoding'];
const DECIMALS: [string, string][] = [
  ['', 'Any decimal mark'],
  ['.', 'Decimal point'],
  [',', 'Decimal comma'],
];

/** One question to a route of moves. */
interface Asked {
  route: string;
  parameters: Parameters;
  body: FormData | undefined;
}

const useAnswer = <T,>({ route, parameters, body }: Asked): Loaded<T> =>
  useApi<T>(`${route}?${queryOf(parameters)}`, REFRESH, { body, timeout: SLOW_MS });

function Swaps({ span, plan, downloads }: { span: Span; plan: MovesAnswer; downloads: VNode }): VNode {
  const { moves, check, cost_per_day: cost, route, floor, columns } = plan;
  if (moves.length === 0)
    return <Empty title="No swap is worth making">The table below says why the busiest SKUs stay.</Empty>;
  const saving = sum(moves.map((move) => move.saving_per_day));
  return (
    <>
      <dl class="stats card">
        <Stat label="Less walking" value={percent(saving / cost, 1)} note={`${number(saving)} a day`} />
        <Stat label="Swaps" value={number(moves.length)} />
        <Stat
          label="Back-test"
          value={check.saving_share === null ? NONE : percent(check.saving_share, 1)}
          note={check.abc_share === null ? undefined : `a plain ABC re-sort: ${percent(check.abc_share, 1)}`}
        />
        <Stat label="Route" value={route === 'per-pick' ? 'A walk a pick' : route} />
      </dl>
      <section class="card flush" aria-label="Swaps">
        <header>
          <h2>Swaps</h2>
          <span class="aside">
            <Choice label="Swaps to list" name="limit" options={LIMITS} />
            {downloads}
            <button type="button" onClick={() => print()}>
              Print
            </button>
          </span>
        </header>
        <SwapTable span={span} moves={moves} />
      </section>
      <p class="legend">
        Savings are in the unit of the slots file, read from its columns {columns.slots.used.join(', ')}. The back-test
        chooses swaps on the window's first half, and measures them on its second.
      </p>
      <PrintedList source={span.source.name} plan={plan} />
      {floor && (
        <section class="card prints">
          <h2>Floor plan</h2>
          <SwapMap floor={floor} moves={moves} />
        </section>
      )}
    </>
  );
}

function Review({ span, asked, known }: { span: Span; asked: Asked; known: string[] | undefined }): VNode {
  const review = useAnswer<ReviewAnswer>(asked);
  const { moved = [], saving_per_day: saving, saving_share: share } = review.data ?? {};
  return (
    <section class="card flush" aria-label="Review">
      <header>
        <h2>What was moved</h2>
        {moved.length > 0 && (
          <>
            <span class="muted">
              Saves {number(saving)} a day, or {percent(share ?? 0, 1)} of the walk
            </span>
            <span class="aside">
              <Downloads title="Review" {...asked} parameters={{ ...asked.parameters, report: review.report }} />
            </span>
          </>
        )}
      </header>
      <Loading from={review} known={known}>
        {() =>
          moved.length > 0 ? (
            <MovedTable span={span} moved={moved} />
          ) : (
            <Empty title="No SKU changed its slot in this window" />
          )
        }
      </Loading>
    </section>
  );
}

function Plan({ span, body }: { span: Span; body: FormData | undefined }): VNode {
  const { parameters } = useAddress();
  const { limit, move_cost, items_sheet } = parameters;
  const common = { ...span.parameters, ...Object.fromEntries(STUDY.map((name) => [name, parameters[name]])) };
  const asked = {
    route: `sources/${span.source.name}/moves`,
    parameters: { ...common, limit, move_cost, items_sheet },
    body,
  };
  const plan = useAnswer<MovesAnswer>(asked);
  const downloads = <Downloads title="Moves" {...asked} parameters={{ ...asked.parameters, report: plan.report }} />;
  return (
    <Loading from={plan}>
      {(answer) => (
        <>
          <Swaps span={span} plan={answer} downloads={downloads} />
          {answer.stays.length > 0 && (
            <section class="card flush" aria-label="Stays">
              <header>
                <h2>The busiest SKUs that stay</h2>
              </header>
              <StayTable span={span} stays={answer.stays} />
            </section>
          )}
          <Review
            span={span}
            asked={{ route: `${asked.route}/review`, parameters: common, body }}
            known={plan.warnings}
          />
        </>
      )}
    </Loading>
  );
}

export function Moves({ span }: { span: Span }): VNode {
  const { name, slots, items } = span.source;
  const { files, form, problem, lost } = useUploads(name);
  return (
    <>
      <div class="toolbar">
        <Upload source={name} part="slots" label="Slots file" configured={slots} />
        <Upload source={name} part="items" label="Items file" configured={items} />
      </div>
      <div class="toolbar">
        <Choice label="Route" name="route" options={ROUTES} />
        <Field label="Lines a tour" name="lines_per_tour" type="number" min="1" />
        <Field label="Cost of a swap" name="move_cost" type="number" min="0" />
        <Field label="Depot x,y" name="depot" type="text" />
        <Field label="Cross aisles y,y" name="cross_aisles" type="text" />
        <Choice label="Direction of the aisles" name="aisles_along" options={AXES} />
      </div>
      <div class="toolbar">
        <Field label="Sheet" name="sheet" type="text" />
        <Field label="Items sheet" name="items_sheet" type="text" />
        <Choice label="Decimal mark" name="decimal" options={DECIMALS} />
        <Field label="Encoding" name="encoding" type="text" />
      </div>
      {problem && <p class="notice bad">{problem}</p>}
      {lost.length > 0 ? (
        <Empty title="Choose the files again">
          The page was loaded anew, and no longer has {lost.join(' and ')}. Choose the file again, or remove it.
        </Empty>
      ) : files.slots || slots ? (
        <Plan span={span} body={form} />
      ) : (
        <Empty title="Choose a slots file">
          A CSV or workbook with the columns <code>location_code</code>, and <code>distance</code> or <code>x</code> and{' '}
          <code>y</code>. It is not stored. To keep one, set <code>velocity.slots</code>.
        </Empty>
      )}
    </>
  );
}
