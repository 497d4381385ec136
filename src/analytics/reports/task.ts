// What the daemon and an analysis process say to each other.
import type { RedisSettings, VelocitySettings } from '../../base/config/settings.ts';
import type { ExportRequest } from './export.ts';
import type { Question, Report } from './question.ts';

/** A report whose body is JSON already, so that the daemon need not parse it. It is empty where there is no body. */
export type PackedReport = Report<Buffer>;

export interface AnswerTask {
  kind: 'answer';
  redis: RedisSettings;
  /** Of the private Redis, where that is used. */
  socket: string | undefined;
  source: { name: string; velocity: VelocitySettings; zone: string };
  question: Question;
}

export type Task = AnswerTask | { kind: 'export'; request: ExportRequest; report: PackedReport };

/** `usage`: the question or its files are at fault. `operational`: Redis is. */
export type TaskResult = { report: PackedReport } | { error: string; blame: 'usage' | 'operational' | 'bug' };
