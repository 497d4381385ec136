import { type Logger, pino } from 'pino';
import type Pretty from 'pino-pretty';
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

/** JSON lines on stderr, or readable ones on a terminal. Every message passes through `secrets`. */
export function createLog(level: string, secrets: Secrets): Log {
  const format = process.stderr.isTTY ? writerForPeople() : String;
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
