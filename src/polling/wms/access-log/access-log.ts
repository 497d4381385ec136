import type { AccessLogSettings } from '../../../base/config/settings.ts';
import type { LineReader } from '../../../base/decode/access-log/format.ts';
import { fileProblem, OperationalError } from '../../../base/support/errors.ts';
import { quantile } from '../../../base/support/numbers.ts';
import { SECOND } from '../../../base/support/units.ts';
import type { LoggedRequest } from '../../pacing/scanners/request.ts';
import { Follower } from './follower.ts';

/** This many lines in a row that do not fit are no stray ones. */
const MISFITS_TO_REPORT = 20;
/** No scan usually takes less or more than this, so durations outside it are in another unit. */
const PLAUSIBLE_MS = [0.2, 10 * SECOND] as const;
const DURATIONS_JUDGED = 50;
const OWN_AGENT = 'pickpace/';

/** The scans and our own requests in a WMS's access log. No text of it leaves this class. */
export class AccessLog {
  /** Why the latest read is of no use, if it is not. */
  problem: string | undefined;
  /** The time that all other requests took, in milliseconds. */
  otherMs = 0;
  readonly #scans: RegExp | undefined;
  readonly #follower: Follower;
  readonly #readLine: LineReader;
  readonly #ownAgent: string;
  #misfits = 0;
  #hasFitted = false;
  #lastMisfitLacksDuration = false;
  #durations: number[] = [];
  #unitIsPlausible = false;

  /** `userAgent`: ours, where the config sets another than the usual. */
  constructor({ path, format, scans }: AccessLogSettings, userAgent = OWN_AGENT) {
    this.#scans = scans;
    this.#follower = new Follower(path, format.hasHeadings);
    this.#readLine = format.createReader();
    // IIS writes a blank as a plus sign.
    this.#ownAgent = userAgent.split(' ')[0] || OWN_AGENT;
  }

  /** The requests that were logged since the last call. */
  async read(): Promise<LoggedRequest[]> {
    const requests: LoggedRequest[] = [];
    try {
      for await (const lines of this.#follower.newLines()) for (const line of lines) this.#take(line, requests);
      const scans = requests.flatMap(({ own, duration }) => (own || duration === 0 ? [] : duration));
      this.#durations = [...this.#durations, ...scans].slice(-DURATIONS_JUDGED);
      this.problem = this.#misfitProblem() ?? this.#unitProblem();
    } catch (error) {
      this.problem = `it cannot be read (${error instanceof OperationalError ? error.message : fileProblem(error)})`;
    }
    return requests;
  }

  close(): Promise<void> {
    return this.#follower.close();
  }

  #misfitProblem(): string | undefined {
    if (this.#misfits < (this.#hasFitted ? MISFITS_TO_REPORT : 1)) return undefined;
    const advice = this.#lastMisfitLacksDuration
      ? '. They have "???", as Tomcat 9 writes for %{ms}T; log %T there'
      : '';
    return `its lines do not fit the format${advice}`;
  }

  /** A WMS that has hung has long scans too, so a unit that has once been plausible stays so. */
  #unitProblem(): string | undefined {
    if (this.#unitIsPlausible || this.#durations.length < DURATIONS_JUDGED) return undefined;
    const usual = quantile(this.#durations, 0.5);
    this.#unitIsPlausible = usual >= PLAUSIBLE_MS[0] && usual <= PLAUSIBLE_MS[1];
    if (this.#unitIsPlausible) return undefined;
    const advice = usual < PLAUSIBLE_MS[0] ? ". Tomcat 9's %D is in milliseconds; log %T there" : '';
    return `its durations are implausible, at ${Number(usual.toPrecision(2))} ms for a usual scan, so check their unit${advice}`;
  }

  #take(line: string, requests: LoggedRequest[]): void {
    const entry = this.#readLine(line);
    if (entry === undefined) {
      this.#misfits++;
      this.#lastMisfitLacksDuration = line.includes('???');
    }
    if (!entry) return;
    this.#misfits = 0;
    this.#hasFitted = true;
    const { end, duration, path, userAgent, failed } = entry;
    const own = userAgent.startsWith(this.#ownAgent);
    if (own || (this.#scans?.test(path) ?? true)) requests.push({ end, duration, own, failed });
    else this.otherMs += duration;
  }
}
