// Questions and reports are plain data, since they pass between the daemon and its analysis processes.

import type { DecimalMark } from '../../base/decode/number.ts';
import type { Plan } from '../slotting/moves.ts';
import type { Review } from '../slotting/review.ts';
import type { ColumnUse } from '../slotting/table-file.ts';
import type { RouteName, RouteOptions } from '../slotting/tours.ts';
import type { View } from '../velocity/query.ts';
import type { WindowRequest } from '../velocity/window.ts';

/** `name`: what errors call it. */
export type FileSource = { name: string } & ({ path: string } | { bytes: Uint8Array });

export interface SlottingQuestion extends RouteOptions {
  kind: 'moves' | 'review';
  slots: FileSource;
  items?: FileSource | undefined;
  /** Of the slots file. */
  sheet?: string | undefined;
  itemsSheet?: string | undefined;
  decimal?: DecimalMark | undefined;
  encoding?: string | undefined;
  limit: number;
  moveCost?: number | undefined;
}

/** `owner`: rank, class and move within this owner's SKUs. */
export type Question = { window: WindowRequest; owner?: string | undefined } & (
  | { kind: 'table'; view: View }
  | { kind: 'sku'; id: string; skuOwner: string | undefined }
  | SlottingQuestion
);

export interface Report<Body = unknown> {
  /** What `--json` prints, and the route answers. */
  body: Body;
  /** Why it may mislead. */
  warnings: string[];
  window: { first: string; last: string };
}

interface SlottingBasis extends Omit<Report, 'body'> {
  route: RouteName;
  columns: { slots: ColumnUse; items: ColumnUse | null };
}

export type MovesAnswer = Plan & SlottingBasis;
export type ReviewAnswer = Review & SlottingBasis;
