import type { AccessLogSettings } from '../../../base/config/settings.ts';
import type { LineReader } from '../../../base/decode/access-log/format.ts';
import { fileProblem, OperationalError } from '../../../base/support/errors.ts';
import type { LoggedRequest } from '../../pacing/scanners/request.ts';
import { Follower } from './follower.ts';

/** This many lines in a row that do not fit are no stray ones. */
const MISFITS_TO_REPORT = 20;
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
      const fitsNot = this.#misfits >= (this.#hasFitted ? MISFITS_TO_REPORT : 1);
      this.problem = fitsNot ? 'its lines do not fit the format' : undefined;
    } catch (error) {
      this.problem = `it cannot be read (${error instanceof OperationalError ? error.message : fileProblem(error)})`;
    }
    return requests;
  }

  close(): Promise<void> {
    return this.#follower.close();
  }

  #take(line: string, requests: LoggedRequest[]): void {
    const entry = this.#readLine(line);
    if (entry === undefined) this.#misfits++;
    if (!entry) return;
    this.#misfits = 0;
    this.#hasFitted = true;
    const { end, duration, path, userAgent, failed } = entry;
    const own = userAgent.startsWith(this.#ownAgent);
    if (own || (this.#scans?.test(path) ?? true)) requests.push({ end, duration, own, failed });
    else this.otherMs += duration;
  }
}
