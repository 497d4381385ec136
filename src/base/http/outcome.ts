export type Outcome =
  | 'ok'
  | 'not_modified'
  /** A 429, or its like inside a 200. */
  | 'throttled'
  /** A 503, a 504 or a timeout. */
  | 'overloaded'
  | 'unreachable'
  /** Any other status that is worth trying again. */
  | 'server_error'
  /** A 200 that is cut off, or not what it should be. */
  | 'unreadable'
  /** An answer that says nothing about load, such as a 403 or a redirect. */
  | 'refused';

/**
 * `invalid`: it failed validation. `failed`: it may work next time. `refused`: it will not, until something is fixed.
 */
export type PollVerdict = 'healthy' | 'invalid' | 'failed' | 'refused';

export function isOutage(outcome: Outcome): boolean {
  return outcome === 'overloaded' || outcome === 'unreachable' || outcome === 'server_error';
}
