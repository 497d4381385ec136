import { MINUTE } from '../../base/support/units.ts';

export interface BatchState {
  active: boolean;
  degradedSince: number | null;
  troubleAt: number;
  healthyRun: number;
}

export const DEGRADED_INTERVAL = MINUTE;
const LASTING = 15 * MINUTE;
/** Just over the default `max_interval`, so that failures one poll apart count as one spell. */
const TROUBLE_REMEMBERED = 6 * MINUTE;
/** One good answer may be luck. */
const HEALTHY_ANSWERS = 5;

/** Decides when a WMS has kept failing for so long that scheduled pulls are kinder than polling. */
export class BatchMode {
  readonly state: BatchState;

  constructor(saved?: BatchState) {
    this.state = saved ?? { active: false, degradedSince: null, troubleAt: 0, healthyRun: 0 };
  }

  observe(troubled: boolean, endpoints: number, now: number): void {
    const { state } = this;
    state.healthyRun = troubled ? 0 : state.healthyRun + 1;
    if (troubled) state.troubleAt = now;
    if (state.active && state.healthyRun >= Math.min(HEALTHY_ANSWERS, endpoints)) this.leave();
  }

  /** `stretched`: at peak, a poll came more than a minute after the last, and not by choice. */
  pollStarted(stretched: boolean, now: number): void {
    const { state } = this;
    if (state.active) return;
    state.degradedSince = stretched && now - state.troubleAt < TROUBLE_REMEMBERED ? (state.degradedSince ?? now) : null;
    if (state.degradedSince !== null && now - state.degradedSince >= LASTING)
      Object.assign(state, { active: true, healthyRun: 0 });
  }

  leave(): void {
    Object.assign(this.state, { active: false, degradedSince: null });
  }
}
