import Type, { type TObject, type TSchema } from 'typebox';
import type { Question } from '../../analytics/reports/question.ts';
import { findTarget, type Target } from '../../base/config/load.ts';
import { messageOf } from '../../base/support/errors.ts';
import type { Services } from '../../base/support/services.ts';
import type { Store } from '../../store/store.ts';
import type { Daemon } from '../runtime/daemon.ts';

export interface Backend {
  daemon: Daemon;
  store: Store;
  services: Services;
  /** Aborted when the daemon stops. */
  signal: AbortSignal;
}

export interface Call extends Backend {
  /** Aborted when the daemon stops, or the caller leaves a route that changes nothing. */
  signal: AbortSignal;
  analysis: { answer(call: Call, question: Question): Promise<Bytes> };
  query: Record<string, string | undefined>;
  /** The source and endpoint that the path, or the `endpoint` parameter, names. */
  target(): Target;
  /** Of a route that takes an upload. */
  body: Buffer | undefined;
  contentType: string;
  header(name: string, value: string): void;
  /** Says why the answer may mislead, in the header `Pickpace-Warning`. */
  warn(messages: Iterable<string>): void;
}

/** An answer that is sent as it is. With a name, it is a download. */
export class Bytes {
  readonly content: Buffer;
  readonly type: string;
  readonly name: string | undefined;

  constructor(content: Buffer, type: string, name?: string) {
    this.content = content;
    this.type = type;
    this.name = name;
  }
}

/** One route under `/v1`. Its schemas check the request, and make the OpenAPI document. */
export interface Route {
  method: 'GET' | 'POST';
  path: string;
  summary: string;
  query?: TObject;
  /** What the body is, for a route that takes a file. */
  upload?: string;
  response: TSchema;
  answer(call: Call): Promise<unknown>;
}

export class NotFound extends Error {}

export function targetIn(daemon: Daemon, source = '', endpoint?: string): Target {
  try {
    return findTarget(daemon.settings.sources, endpoint === undefined ? source : `${source}.${endpoint}`);
  } catch (error) {
    throw new NotFound(messageOf(error));
  }
}

export const nullable = (type: 'string' | 'number' | 'boolean'): TSchema => Type.Unsafe({ type: [type, 'null'] });
export const parameter = (description: string, options: object = {}): TSchema =>
  Type.Optional(Type.String({ description, ...options }));
