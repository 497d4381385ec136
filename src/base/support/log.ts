import { type Logger, pino } from 'pino';
import type { JsonObject } from './json.ts';
import type { Secrets } from './secrets.ts';
import { printable } from './text.ts';

export type Log = Logger;

const COLOURS: Record<string, number> = { debug: 90, info: 36, warn: 33, error: 31 };

function forPeople(line: string): string {
  const { time, level, msg, source, endpoint, ...rest } = JSON.parse(line) as JsonObject;
  const paint = (colour: number, text: string): string =>
    process.env.NO_COLOR ? text : `\x1b[${colour}m${text}\x1b[0m`;
  const place = [source, endpoint].filter(Boolean).join('.');
  const details = Object.entries(rest).map(([name, value]) => ` ${name}=${JSON.stringify(value)}`);
  const clock = new Date(String(time)).toTimeString().slice(0, 8);
  const label = paint(COLOURS[String(level)] ?? 0, String(level).padEnd(5));
  return `\r\x1b[K${paint(90, clock)} ${label} ${place && `${place}: `}${printable(String(msg))}${paint(90, printable(details.join('')))}\n`;
}

/** JSON lines on stderr, or readable ones on a terminal. Every message passes through `secrets`. */
export function createLog(level: string, secrets: Secrets): Log {
  return pino(
    {
      level,
      base: null,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
      hooks: {
        logMethod(args, method) {
          const scrubbed = args.map((arg) => (typeof arg === 'string' ? secrets.scrub(arg) : arg));
          method.apply(this, scrubbed as typeof args);
        },
      },
    },
    { write: (line) => process.stderr.write(process.stderr.isTTY ? forPeople(line) : line) },
  );
}
