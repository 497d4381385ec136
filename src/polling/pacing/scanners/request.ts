/** All that is kept of one line of the access log. Times are milliseconds. */
export interface LoggedRequest {
  end: number;
  duration: number;
  /** Ours, and not a scanner's. */
  own: boolean;
  failed?: boolean;
}
