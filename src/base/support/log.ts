import { type Logger, pino } from 'pino';
import type Pretty from 'pino-pretty';
import type { JsonObject } from './json.ts';
import { lazily } from './lazy.ts';
import type { Secrets } from './secrets.ts';
import { printable } from './text.ts';

export type Log = Logger;

const pretty = lazily<typeof Pretty>('pino-pretty');

/** Each line first clears a progress line that may stand there. */
function writerForPeople(): (line: string) => string {
  const format = pretty().prettyFactory({
    colorize: !process.env.NO_COLOR,
    singleLine: true,
    translateTime: 'SYS:HH:MM:ss',
    ignore: 'source,endpoint',
    messageFormat: ({ source, endpoint, msg }) =>
      printable([[source, endpoint].filter(Boolean).join('.'), msg].filter(Boolean).join(': ')),
  });
  return (line) => `\r\x1b[K${format(line)}`;
}

function asRemark(line: string): string {
  const { level, endpoint, msg } = JSON.parse(line) as JsonObject;
  return `${printable([level === 'warn' ? 'warning' : level, endpoint, msg].filter(Boolean).join(': '))}\n`;
}

/**
 * JSON lines on stderr, readable ones on a terminal, or plain remarks beside a command's answer.
 * Every message passes through `secrets`.
 */
export function createLog(level: string, secrets: Secrets, asRemarks = false): Log {
  const format = asRemarks ? asRemark : process.stderr.isTTY ? writerForPeople() : String;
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
    { write: (line) => process.stderr.write(format(line)) },
  );
}
