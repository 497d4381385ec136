import type { Policy } from '../policy.ts';

/** Polls every `min_interval`. */
export const FIXED: Policy = {
  adapts: false,
  intervalAfter: ({ settings }) => settings.minInterval,
  explain: () => ({ cause: 'calm', text: 'The fixed policy sets the pace.' }),
};
