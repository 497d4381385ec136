import { printable } from '../../base/support/text.ts';
import { plural } from '../../base/support/units.ts';
import type { AuditReport } from '../../polling/ingest/auditor.ts';
import type { Counts } from '../../store/source-store.ts';

const PROGRESS_EVERY_MS = 100;

export function print(text: string): void {
  process.stdout.write(`${text}\n`);
}

/** Prints a result as JSON, or as the text for people. */
export function report(json: boolean | undefined, result: unknown, forPeople: () => string): void {
  print(json ? JSON.stringify(result, null, 2) : forPeople());
}

/** For what is no result: it goes to stderr. */
export function remark(text: string): void {
  process.stderr.write(`${process.stderr.isTTY ? '\r\x1b[K' : ''}${text.split('\n').map(printable).join('\n')}\n`);
}

export function countsText({ received, published, duplicate, filtered, dead }: Counts): string {
  const parts = Object.entries({ published, 'already known': duplicate, filtered, rejected: dead }).filter(
    ([name, count]) => count > 0 || name === 'published',
  );
  return `${plural(received, 'record')}: ${parts.map(([name, count]) => `${count.toLocaleString('en-US')} ${name}`).join(', ')}`;
}

export function findingsText({ checked, missing, changed, surplus, not_checked: recent }: AuditReport): string {
  return [
    `${plural(checked, 'record')} checked, ${missing} missing, ${changed} changed`,
    surplus !== undefined && `${surplus} surplus`,
    recent && `${recent} not checked, since polling has yet to settle them`,
  ]
    .filter(Boolean)
    .join(', ');
}

/** One line that rewrites itself, on a terminal only. */
export class Progress {
  #shownAt = 0;

  show(text: string, share?: number): void {
    if (!process.stderr.isTTY || Date.now() - this.#shownAt < PROGRESS_EVERY_MS) return;
    this.#shownAt = Date.now();
    const line = share === undefined ? text : `${String(Math.floor(Math.min(1, share) * 100)).padStart(3)}%  ${text}`;
    process.stderr.write(`\r\x1b[K${line.slice(0, (process.stderr.columns || 80) - 1)}`);
  }

  clear(): void {
    if (this.#shownAt > 0) process.stderr.write('\r\x1b[K');
  }
}
