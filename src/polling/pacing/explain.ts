import { formatDuration } from '../../base/support/units.ts';
import type { EndpointPace } from './endpoint-pace.ts';
import type { Explanation } from './policy.ts';
import type { Scheduler } from './scheduler.ts';

/** Adds why the access log is not used, where it is not. */
export function explainSource(scheduler: Scheduler, now: number): Explanation {
  if (scheduler.restEnd(now) > now)
    return { cause: 'calm', text: 'Resting for a moment, while "pickpace impact" measures.' };
  const { cause, text } = explainPace(scheduler, now);
  const trouble = scheduler.scanners?.trouble(now);
  return {
    cause,
    text: trouble ? `${text} pacing.access_log is not used, so only our own latency counts: ${trouble}.` : text,
  };
}

function explainPace({ breaker, batch, policy, settings }: Scheduler, now: number): Explanation {
  if (breaker.open)
    return { cause: 'outage', text: 'The WMS is failing, so only one trial request goes out at a time.' };
  if (!batch.state.active) return policy.explain(now);
  return {
    cause: 'batch',
    text: `The WMS has kept failing, so it is pulled every ${formatDuration(settings.pacing.batchInterval)} until it recovers.`,
  };
}

export function explainEndpoint(scheduler: Scheduler, endpoint: EndpointPace, now: number): Explanation {
  const general = explainPace(scheduler, now);
  const { minInterval } = endpoint.settings;
  const interval = scheduler.intervalOf(endpoint);
  if (general.cause === 'outage' || general.cause === 'batch') return general;
  if (endpoint.state.interval > minInterval)
    return { cause: 'backoff', text: `Slowed to every ${formatDuration(interval)} by its own slow or failed polls.` };
  if (general.cause !== 'calm') return general;
  if (interval > minInterval * 1.5)
    return {
      cause: 'sharing',
      text: `${general.text} Its turn comes every ${formatDuration(interval)}, as the endpoints share one budget.`,
    };
  return { cause: 'calm', text: `${general.text} Polled every min_interval (${formatDuration(minInterval)}).` };
}
