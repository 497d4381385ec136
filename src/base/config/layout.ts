import { UsageError } from '../support/errors.ts';

export const ROUTES = ['s-shape', 'return', 'sequence', 'shortest'] as const;
export type TourRoute = (typeof ROUTES)[number];

/** How a floor is walked, in the coordinates of its slots file. */
export interface LayoutSettings {
  depot?: number[] | undefined;
  crossAisles?: number[] | undefined;
  aislesAlong?: 'x' | 'y' | undefined;
  route?: TourRoute | undefined;
}

const MAX_CROSS_AISLES = 50;

/** Reads `24,18` or a list. Throws a UsageError that names the setting. */
export function readCoordinates(
  setting: 'depot' | 'cross aisles',
  given: string | number | number[] | undefined,
): number[] | undefined {
  if (given === undefined || given === '') return undefined;
  const parts = String(given).split(',');
  const hasRightCount = setting === 'depot' ? parts.length === 2 : parts.length <= MAX_CROSS_AISLES;
  if (hasRightCount && parts.every((part) => /^\s*-?\d{1,9}(\.\d+)?\s*$/.test(part))) return parts.map(Number);
  throw new UsageError(
    setting === 'depot'
      ? 'The depot must be X,Y, such as 24,0.'
      : `The cross aisles must be up to ${MAX_CROSS_AISLES} numbers, such as 0,18,36.`,
  );
}
