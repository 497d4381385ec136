import type { TourRoute } from '../../../base/config/layout.ts';
import type { Layout } from '../layout.ts';
import { returnRoute } from './return.ts';
import type { Route } from './route.ts';
import { sShape } from './s-shape.ts';
import { sequence } from './sequence.ts';
import { shortest } from './shortest.ts';

export const ROUTE_KINDS: Record<TourRoute, (layout: Layout) => Route> = {
  's-shape': sShape,
  return: returnRoute,
  sequence,
  shortest,
};
