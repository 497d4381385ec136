import { OperationalError } from '../support/errors.ts';
import type { Outcome, PollVerdict } from './outcome.ts';

export interface RequestErrorDetails {
  /** Whether the same request may work if it is sent again at once. */
  retry?: boolean;
  /** Fewer tries than `retry.attempts`, for a fault that seldom passes. */
  attempts?: number;
  /** Whether the session has ended, so that a new sign-in may help. */
  expired?: boolean;
  /** Whether the WMS no longer knows the sync token. */
  tokenExpired?: boolean;
  /** Whether the WMS is still preparing the answer (a 202). */
  pending?: boolean;
  /** Whether a smaller page may help. */
  tooSlow?: boolean;
  /** Whether it was the sign-in that failed. */
  signIn?: boolean;
  status?: number;
  holdFor?: number | undefined;
}

/** Why a request or a poll failed, and what that says about the WMS. */
export class RequestError extends OperationalError {
  readonly outcome: Outcome;
  readonly details: RequestErrorDetails;

  constructor(message: string, outcome: Outcome, details: RequestErrorDetails = {}, options?: ErrorOptions) {
    super(message, options);
    this.outcome = outcome;
    this.details = details;
  }

  get verdict(): PollVerdict {
    if (this.outcome === 'unreadable') return 'invalid';
    return this.outcome === 'refused' && !this.details.pending ? 'refused' : 'failed';
  }
}
