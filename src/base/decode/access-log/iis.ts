import { Zone } from '../../time/zone.ts';
import { isFailure, type LineReader, type LogFormat } from './format.ts';
import { timeReader } from './log-time.ts';

export const HEADING = '#Fields:';

function createReader(): LineReader {
  const timeOf = timeReader(Zone.UTC);
  let names: string[] = [];
  return (line) => {
    if (line.startsWith(HEADING)) names = line.toLowerCase().trim().split(' ').slice(1);
    if (line.startsWith('#')) return null;
    const values = line.split(' ');
    const field = (name: string): string => values[names.indexOf(name)] ?? '';
    const end = timeOf(`${field('date')} ${field('time')}`);
    if (values.length !== names.length || Number.isNaN(end) || !/^\d+$/.test(field('time-taken'))) return undefined;
    return {
      end,
      duration: Number(field('time-taken')),
      path: field('cs-uri-stem'),
      userAgent: field('cs(user-agent)'),
      failed: isFailure(field('sc-status')),
    };
  };
}

/** The W3C format as IIS writes it: times in UTC, and `time-taken` in milliseconds. */
export const IIS: LogFormat = {
  hasPath: true,
  hasUserAgent: true,
  hasStatus: true,
  hasHeadings: true,
  createReader,
};
