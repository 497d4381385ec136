import type { Pacing } from '../../../base/config/settings.ts';
import { mean } from '../../../base/support/numbers.ts';
import { SECOND } from '../../../base/support/units.ts';
import type { Policy } from '../policy.ts';

/** Multiplicative increase and additive decrease of each endpoint's own interval. */
export function miad({ slowAbove, fastBelow }: Pacing): Policy {
  return {
    adapts: true,
    intervalAfter({ state: { interval, latencies }, pushedBack }, verdict) {
      if (pushedBack || mean(latencies) > slowAbove) return interval * 2;
      if (verdict === 'invalid') return interval * 1.5;
      return verdict === 'healthy' && mean(latencies) < fastBelow ? interval - SECOND : interval;
    },
    explain: () => ({ cause: 'calm', text: 'The miad policy sets the pace.' }),
  };
}
