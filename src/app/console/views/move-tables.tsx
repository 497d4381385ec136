import type { VNode } from 'preact';
import type { MovesAnswer } from '../../../analytics/reports/question.ts';
import type { Move } from '../../../analytics/slotting/moves.ts';
import type { StayingSku } from '../../../analytics/slotting/reasons.ts';
import type { Moved } from '../../../analytics/slotting/review.ts';
import { slotNotes } from '../../../analytics/slotting/slot-notes.ts';
import { number } from '../format.ts';
import type { Span } from '../parts/study.tsx';
import { type Column, Table } from '../parts/table.tsx';
import { skuColumn, skuKey, skuLink } from './velocity-tables.tsx';

const distances = (move: Move): string => `${number(move.from_distance, 1)} → ${number(move.to_distance, 1)}`;
const withOwner = (sku: string | null, owner: string | null | undefined): string =>
  owner ? `${sku} (${owner})` : (sku ?? '');

const saving = <T extends { saving_per_day: number }>(): Column<T> => ({
  title: 'Saves a day',
  numeric: true,
  value: (row) => row.saving_per_day,
  cell: (row) => number(row.saving_per_day, 1),
});
const slots = <T extends { from: string; to: string }>(): Column<T>[] => [
  { title: 'From', value: (row) => row.from },
  { title: 'To', value: (row) => row.to },
];

export function SwapTable({ span, moves }: { span: Span; moves: Move[] }): VNode {
  const payback: Column<Move> = {
    title: 'Pays back in',
    numeric: true,
    value: (move) => move.payback_days ?? null,
    cell: (move) => `${number(move.payback_days, 1)} days`,
  };
  const columns: Column<Move>[] = [
    { title: 'No.', numeric: true, value: (move) => moves.indexOf(move) + 1 },
    skuColumn(span),
    saving(),
    ...slots(),
    {
      title: 'Swap with',
      value: (move) => move.swap_with,
      cell: (move) => (move.swap_with === null ? 'nothing' : skuLink(span, move.swap_with, move.swap_owner)),
    },
    {
      title: 'Picks',
      numeric: true,
      value: (move) => move.picks,
      cell: (move) => `${number(move.picks)} / ${number(move.swap_picks)}`,
      hint: "Its own, and the other SKU's",
    },
    { title: 'Distance', numeric: true, value: (move) => move.from_distance, cell: distances },
    ...(moves[0]?.payback_days === undefined ? [] : [payback]),
    { title: 'Note', wraps: true, value: (move) => slotNotes(move).join('; ') || null },
  ];
  return <Table name="swaps" rows={moves} columns={columns} size={25} keyOf={skuKey} />;
}

export function StayTable({ span, stays }: { span: Span; stays: StayingSku[] }): VNode {
  const columns: Column<StayingSku>[] = [
    skuColumn(span),
    { title: 'Why', wraps: true, value: (stay) => stay.reason },
    { title: 'Slot', value: (stay) => stay.location_code },
    { title: 'Picks', numeric: true, value: (stay) => stay.picks },
  ];
  return <Table name="stays" rows={stays} columns={columns} size={10} keyOf={skuKey} />;
}

export function MovedTable({ span, moved }: { span: Span; moved: Moved[] }): VNode {
  const columns: Column<Moved>[] = [skuColumn(span), saving(), ...slots(), { title: 'Since', value: (row) => row.on }];
  return <Table name="moved" rows={moved} columns={columns} size={10} keyOf={skuKey} />;
}

/** The whole list in its order, with room to sign. Only a printer shows it. */
export function PrintedList({ source, plan: { moves, window } }: { source: string; plan: MovesAnswer }): VNode {
  const titles = ['No.', 'SKU', 'From', 'To', 'Swap with', 'Picks', 'Distance', 'Note', 'Done by', 'Done on'];
  const cellsOf = (move: Move, at: number): string[] => [
    ...[
      String(at + 1),
      withOwner(move.sku_id, move.owner),
      move.from,
      move.to,
      withOwner(move.swap_with, move.swap_owner),
    ],
    ...[number(move.picks), distances(move), slotNotes(move).join('; '), '', ''],
  ];
  return (
    <section class="printed">
      <h2>
        Swaps for {source}, from the picks of {window.first} to {window.last}
      </h2>
      <table>
        <thead>
          <tr>
            {titles.map((title) => (
              <th key={title}>{title}</th>
            ))}
          </tr>
        </thead>
        <tbody>
          {moves.map((move, at) => (
            <tr key={at}>
              {cellsOf(move, at).map((text, column) => (
                <td key={column}>
                  <bdi>{text}</bdi>
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </section>
  );
}
