import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Move, MovePlan } from '../../slotting/moves.ts';
import type { SourceStatus } from '../../status/shapes.ts';
import { sum } from '../../support/numbers.ts';
import { MINUTE } from '../../support/units.ts';
import { useApi } from '../api.ts';
import { NONE, number, percent } from '../format.ts';
import { Choice, Download, Empty, Loading, Stat } from '../parts/basics.tsx';
import type { Span } from '../parts/study.tsx';
import { type Column, Table } from '../parts/table.tsx';
import { skuColumn, skuLink } from './velocity-tables.tsx';

const LIMITS = ['10', '25', '50', '100', '250'];

const columnsFor = (source: string): Column<Move>[] => [
  skuColumn(source),
  { title: 'From', value: (move) => move.from },
  { title: 'To', value: (move) => move.to },
  {
    title: 'Swap with',
    value: (move) => move.swap_with,
    cell: (move) => (move.swap_with === null ? 'an empty slot' : skuLink(source, move.swap_with)),
  },
  { title: 'Saves a day', numeric: true, value: (move) => move.saving_per_day, cell: (move) => number(move.saving_per_day, 1) },
];

function Plan({ span: { source, asOf, query }, file }: { span: Span; file: File | undefined }): VNode {
  const [limit, setLimit] = useState('25');
  const path = `sources/${source}/moves?${query}&limit=${limit}`;
  const plan = useApi<MovePlan>(path, 5 * MINUTE, file);
  return (
    <Loading from={plan}>
      {({ moves, check }) =>
        moves.length === 0 ? (
          <Empty title="No swap is worth making">No gain is larger than chance would explain. A longer window may show some.</Empty>
        ) : (
          <>
            <dl class="stats card">
              <Stat label="Swaps" value={number(moves.length)} />
              <Stat label="Walk saved a day" value={number(sum(moves.map((move) => move.saving_per_day)))} note="in the file's unit" />
              <Stat label="Back-test" value={check.saving_share === null ? NONE : percent(check.saving_share, 1)} note="of the walk" />
            </dl>
            <section class="card flush" aria-label="Swaps">
              <header>
                <h2>Swaps</h2>
                <span class="aside">
                  <Choice
                    label="Swaps to list"
                    value={limit}
                    options={LIMITS.map((each) => [each, `The best ${each}`])}
                    onChange={setLimit}
                  />
                  <Download path={path} file={file} name={`${source}-moves-${asOf}.csv`}>
                    Moves CSV
                  </Download>
                </span>
              </header>
              <Table rows={moves} columns={columnsFor(source)} size={25} keyOf={(move) => move.from} />
            </section>
            <p class="legend">The back-test chooses swaps on the window's first half, and measures them on its second.</p>
          </>
        )
      }
    </Loading>
  );
}

export function Moves({ source, span }: { source: SourceStatus; span: Span }): VNode {
  const [file, setFile] = useState<File>();
  return (
    <>
      <div class="toolbar">
        <label>
          {source.slots ? 'Another slots file' : 'Slots file'}
          <input type="file" onChange={(event) => setFile(event.currentTarget.files?.[0])} />
        </label>
      </div>
      {file || source.slots ? (
        <Plan span={span} file={file} />
      ) : (
        <Empty title="Choose a slots file">
          A CSV or workbook with the columns <code>location_code</code> and <code>distance</code>, and perhaps <code>zone</code>. It is not
          stored. To keep one, set <code>velocity.slots</code>.
        </Empty>
      )}
    </>
  );
}
