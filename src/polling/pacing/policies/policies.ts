import type { Pacing } from '../../../base/config/settings.ts';
import type { Policy } from '../policy.ts';
import { FIXED } from './fixed.ts';
import { miad } from './miad.ts';
import { type YieldParts, YieldPolicy } from './yield.ts';

export const POLICIES: Record<Pacing['policy'], (parts: YieldParts) => Policy> = {
  yield: (parts) => new YieldPolicy(parts),
  miad: ({ settings }) => miad(settings.pacing),
  fixed: () => FIXED,
};
