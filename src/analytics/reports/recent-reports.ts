import { MEBIBYTE, MINUTE } from '../../base/support/units.ts';
import type { PackedReport } from './task.ts';

const LIFE_MS = 10 * MINUTE;
const MAX_BYTES = 64 * MEBIBYTE;
const MAX_REPORTS = 100;

/** The latest reports, so that a download holds what was shown, and costs no second analysis. */
export class RecentReports {
  /** Oldest first. */
  readonly #reports = new Map<string, { report: PackedReport; timer: NodeJS.Timeout }>();
  #bytes = 0;

  get(id: string): PackedReport | undefined {
    return this.#reports.get(id)?.report;
  }

  put(id: string, report: PackedReport): void {
    this.#drop(id);
    this.#reports.set(id, { report, timer: setTimeout(() => this.#drop(id), LIFE_MS).unref() });
    this.#bytes += report.body.length;
    for (const oldest of this.#reports.keys())
      if (this.#bytes > MAX_BYTES || this.#reports.size > MAX_REPORTS) this.#drop(oldest);
  }

  #drop(id: string): void {
    const { report, timer } = this.#reports.get(id) ?? {};
    clearTimeout(timer);
    this.#bytes -= report?.body.length ?? 0;
    this.#reports.delete(id);
  }
}
