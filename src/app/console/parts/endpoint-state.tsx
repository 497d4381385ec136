import type { VNode } from 'preact';
import { isFailing } from '../../status/health.ts';
import type { EndpointStatus, SourceStatus, State } from '../../status/shapes.ts';
import { ActionButton, post, type Result } from '../actions.tsx';
import { clock, NONE, seconds } from '../format.ts';
import type { Tone } from './basics.tsx';
import { LiveBadge } from './loading.tsx';
import { Text } from './text.tsx';

const TONES: Record<State, Tone> = {
  polling: 'good',
  backoff: 'calm',
  deferred: 'idle',
  batch: 'warn',
  reconciling: 'warn',
  paused: 'idle',
  import_only: 'idle',
  failed: 'bad',
};

/** Any other endpoint's interval is left from when it last polled. */
export function keepsInterval(endpoint: EndpointStatus): boolean {
  return !isFailing(endpoint) && !['paused', 'deferred', 'import_only'].includes(endpoint.state);
}

export const intervalText = (endpoint: EndpointStatus): string =>
  keepsInterval(endpoint) ? seconds(endpoint.interval_seconds) : NONE;

export function StateBadge({ endpoint }: { endpoint: EndpointStatus }): VNode {
  return isFailing(endpoint) ? (
    <LiveBadge tone="bad" label="failing" />
  ) : (
    <LiveBadge tone={TONES[endpoint.state]} label={endpoint.state} />
  );
}

export function LastError({
  endpoint: { last_error: error, next_try: next },
}: {
  endpoint: EndpointStatus;
}): VNode | null {
  if (error === null) return null;
  return (
    <p class="error">
      <Text text={error} most={400} />
      {next && <br />}
      {next && (
        <span class="muted">
          {Date.parse(next) > Date.now() ? `Next try at ${clock(Date.parse(next))}.` : 'Trying again.'}
        </span>
      )}
    </p>
  );
}

/** `always`: offer a poll even while the endpoint is well. */
export function EndpointButtons({
  source,
  endpoint,
  always,
}: {
  source: SourceStatus;
  endpoint: EndpointStatus;
  always?: boolean;
}): VNode | null {
  if (endpoint.state === 'import_only') return null;
  const id = `${source.name}.${endpoint.name}`;
  const path = `sources/${source.name}/endpoints/${endpoint.name}`;
  const send = (verb: string, said: string) => (): Promise<string> =>
    post(`${path}/${verb}`).then(() => `${id} ${said}`);
  const pollNow = async (): Promise<Result | string> => {
    const { waits_because: why } = await post<{ waits_because: string | null }>(`${path}/poll`);
    return why ? { text: `${id} must wait. ${why}`, tone: 'warn' } : `${id} is polled next.`;
  };
  const hold = source.held_until && `The WMS has asked to be left alone until ${clock(Date.parse(source.held_until))}.`;
  if (endpoint.state === 'paused') {
    const question = hold
      ? `${hold} Resuming ${id} clears that hold for all of ${source.name}, and requests go out at once. Resume?`
      : undefined;
    return (
      <ActionButton
        name={`Resuming ${id}`}
        label={`Resume ${id}`}
        question={question}
        work={send('resume', 'is resumed.')}
      >
        Resume
      </ActionButton>
    );
  }
  return (
    <span class="buttons">
      {(always || isFailing(endpoint)) && source.owner && (
        <ActionButton name={`Polling ${id}`} label={`Poll now ${id}`} work={pollNow}>
          Poll now
        </ActionButton>
      )}
      <ActionButton name={`Pausing ${id}`} label={`Pause ${id}`} work={send('pause', 'is paused.')}>
        Pause
      </ActionButton>
    </span>
  );
}
