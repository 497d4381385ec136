import type { Clock } from './clock.ts';
import type { Log } from './log.ts';
import type { Observer } from './observer.ts';
import type { Secrets } from './secrets.ts';

/** What one process has only one of. */
export interface Services {
  log: Log;
  secrets: Secrets;
  observer: Observer;
  clock: Clock;
}
