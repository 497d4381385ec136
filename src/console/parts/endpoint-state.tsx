import type { VNode } from 'preact';
import { isFailing } from '../../status/health.ts';
import type { EndpointStatus, State } from '../../status/shapes.ts';
import { type Action, post } from '../api.ts';
import { Badge, type Tone } from './basics.tsx';

export const TONES: Record<State, Tone> = {
  polling: 'good',
  backoff: 'calm',
  deferred: 'idle',
  batch: 'warn',
  reconciling: 'warn',
  paused: 'idle',
  import_only: 'idle',
  failed: 'bad',
};

export function StateBadge({ endpoint }: { endpoint: EndpointStatus }): VNode {
  return <Badge tone={isFailing(endpoint) ? 'bad' : TONES[endpoint.state]}>{endpoint.state}</Badge>;
}

interface Props {
  source: string;
  endpoint: EndpointStatus;
  action: Action;
  reload(): void;
}

export function PauseButton({ source, endpoint: { name, state }, action, reload }: Props): VNode | null {
  if (state === 'import_only') return null;
  const verb = state === 'paused' ? 'Resume' : 'Pause';
  const send = (): void => action.run(() => post(`sources/${source}/endpoints/${name}/${verb.toLowerCase()}`).then(() => void reload()));
  return (
    <button type="button" aria-label={`${verb} ${source}.${name}`} onClick={send}>
      {verb}
    </button>
  );
}
