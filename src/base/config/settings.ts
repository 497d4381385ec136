import type { KeyObject } from 'node:crypto';
import type { LogFormat } from '../decode/access-log/format.ts';
import type { JsonObject } from '../support/json.ts';
import type { TimeFormat } from '../time/read.ts';
import type { Zone } from '../time/zone.ts';
import type { AuthFile, RequestFile } from './definition/connection.ts';
import type { EndpointFile, FieldFile } from './definition/endpoint.ts';
import type { SinkFile } from './definition/root.ts';
import type { Expression } from './expression.ts';
import type { LayoutSettings } from './layout.ts';
import type { RecordSchema } from './record-schema.ts';

// The config as the program uses it: checked, compiled, and with every duration in milliseconds.

export interface Settings {
  redis: RedisSettings;
  server: { host: string; port: number; token?: string };
  logLevel: string;
  maxMetricEndpoints: number;
  sources: Source[];
  sinks: SinkSettings[];
  /** Values that no log or error may show. */
  secrets: string[];
  warnings: string[];
}

export interface Address {
  host: string;
  port: number;
}

export interface Tls {
  ca?: string[];
  cert?: string;
  key?: string;
  passphrase?: string;
}

export interface Credentials {
  username?: string | undefined;
  password?: string | undefined;
}

export type RedisTopology =
  | { kind: 'embedded'; dataDir: string }
  | { kind: 'standalone'; address: Address; db: number }
  | ({ kind: 'sentinel'; name: string; nodes: Address[] } & Credentials)
  | { kind: 'cluster'; nodes: Address[] };

export interface RedisSettings extends Credentials {
  topology: RedisTopology;
  tls: Tls | undefined;
  prefix: string;
  /** The names of all sources. */
  sources: string[];
  lease: number;
}

export type Auth =
  | Exclude<AuthFile, { type: 'login' | 'oauth2' }>
  | (Extract<AuthFile, { type: 'oauth2' }> & { signingKey: KeyObject | undefined })
  | { type: 'login'; request: RequestFile; token: Expression | undefined; expiresIn: Expression | undefined };

export interface Retry {
  attempts: number;
  base: number;
  max: number;
  statuses: number[];
}

export interface Pacing {
  policy: 'yield' | 'miad' | 'fixed';
  maxConcurrency: number;
  /** Least time between the starts of two requests, from `max_rate`. */
  spacing: number;
  slowAbove: number;
  fastBelow: number;
  window: number;
  batchInterval: number;
  /** How much slower the scans' p95 may get, as a share. */
  maxSlowdown: number;
  scannerCallMs: number | undefined;
  pressure: PressureSettings | undefined;
  accessLog: AccessLogSettings | undefined;
  group: string | undefined;
}

export interface AccessLogSettings {
  path: string;
  format: LogFormat;
  /** The paths that count as the pickers'. */
  scans: RegExp | undefined;
}

export interface PressureSettings {
  url: URL;
  headers: Record<string, string>;
  value: Expression;
  above: number;
  every: number;
}

/** Minutes of the day, on weekdays counted from Sunday as 0. */
export interface TimeWindow {
  days: number[];
  from: number;
  to: number;
}

export interface Schedule {
  zone: Zone;
  peak: TimeWindow[];
  blackout: TimeWindow[];
  maintenance: TimeWindow[];
}

export interface VelocitySettings {
  retentionDays: number;
  a: number;
  b: number;
  x: number;
  y: number;
  halfLifeDays: number;
  /** Milliseconds after local midnight. */
  dayStarts: number;
  layout: LayoutSettings;
  /** The paths of the slots file and the items file. */
  slots: string | undefined;
  items: string | undefined;
  /** The record's fields that name the stock's owner, and the tour. */
  owner: string | undefined;
  tour: string | undefined;
}

export interface Source {
  name: string;
  /** Changes with anything in the source but its endpoints. */
  signature: string;
  baseUrl: URL;
  /** Of the API's times that have no offset. The warehouse's own zone is the schedule's. */
  zone: Zone;
  auth: Auth | undefined;
  headers: RequestFile['headers'];
  tls: Tls | undefined;
  timeout: number;
  maxBody: number;
  retry: Retry;
  pacing: Pacing;
  schedule: Schedule;
  stream: { retention: number; maxBacklog: number; maxDead: number };
  dedupRetention: number;
  velocity: VelocitySettings;
  endpoints: Endpoint[];
}

export interface ResponseSettings {
  format: EndpointFile['response']['format'];
  encoding: string | undefined;
  separator: string | undefined;
  records: Expression | undefined;
  total: Expression | undefined;
  error: Expression | undefined;
  throttled: Expression | undefined;
  expired: Expression | undefined;
  emptyStatus: number[];
}

export interface Paging {
  type: EndpointFile['paging']['type'];
  size: number | undefined;
  /** The first offset or page number. */
  first: number;
  firstCursor: string | number | undefined;
  endsOnShortPage: boolean;
  next: Expression | undefined;
  hasMore: Expression | undefined;
}

/** A place in an endpoint's changes: epoch milliseconds, or a sequence number. */
export type Position = number | bigint;

export interface Incremental {
  field: string;
  start: { at: Position } | { ago: number };
  lookback: number;
  format: TimeFormat | 'number';
  sorted: boolean;
  /** The longest range that one query may span. */
  window: number | undefined;
  /** How long before now `{{until}}` lies. */
  lag: number;
}

/** The WMS itself says where the next poll starts. */
export interface SyncToken {
  next: Expression;
  first: string | number | undefined;
  expired: Expression | undefined;
}

export interface Field extends Omit<FieldFile, 'from' | 'format'> {
  name: string;
  from: Expression | undefined;
  format: TimeFormat | undefined;
}

export type FieldType = Field['type'] | 'json';

export interface Rule {
  check: Expression;
  field: string;
  message: string;
}

export interface Lookup {
  name: string;
  endpoint: string;
  key: Expression[];
}

export interface Redaction {
  path: string[];
  action: 'hash' | 'drop' | 'mask';
}

export interface Endpoint {
  name: string;
  /** Changes with anything in the endpoint. */
  signature: string;
  /** Changes with which rows the endpoint selects, so that its watermark no longer holds. */
  selection: string;
  /** Changes with how a row becomes a record. */
  mapping: string;
  /** Changes with which records are valid, how far back they go, and how velocity reads them. */
  meaning: string;
  was: string | undefined;
  /** The same for two endpoints that can send the same request. */
  requestSignature: string;
  priority: EndpointFile['priority'];
  minInterval: number;
  maxInterval: number;
  parent: string | undefined;
  /** False where it has no request of its own, and only takes imports. */
  polled: boolean;
  request: RequestFile;
  placeholders: ReadonlySet<string>;
  response: ResponseSettings;
  paging: Paging;
  incremental: Incremental | undefined;
  syncToken: SyncToken | undefined;
  redact: Redaction[];
  redactionKey: string;
  explode: Expression[];
  lookups: Lookup[];
  /** Whether another endpoint looks in this one, so that its last records are kept by key. */
  isLookedIn: boolean;
  deleted: Expression | undefined;
  where: Expression | undefined;
  fields: Field[] | undefined;
  key: string[];
  schema: RecordSchema;
  warnSchema: RecordSchema | undefined;
  rules: Rule[];
  stripUnknown: boolean;
  maxInvalid: number;
  quarantine: boolean;
  reconcile: { every: number | undefined; defaults: JsonObject; maxRetries: number };
  /** Whether a key that polls lack is deleted. */
  deletes: boolean;
  /** The fields that name an exploded row, where records that it no longer holds are deleted. */
  deletesWithin: string[] | undefined;
  /** Fields that sinks partition by. A delete carries them, so that it follows its record. */
  partitionFields: string[];
  velocity: EndpointFile['velocity'];
}

type SinkOf<T> = Omit<Extract<SinkFile, { type: T }>, 'tls' | 'timeout'> & { name: string; signature: string };
export type KafkaSettings = SinkOf<'kafka'> & { tls: Tls | undefined };
export type WebhookSettings = SinkOf<'webhook'> & { tls: Tls | undefined; timeout: number };
export type PostgresSettings = SinkOf<'postgres'> & {
  tls: Tls | undefined;
  timeout: number;
  /** Under `typed`: by endpoint, the type of each field. */
  views: Record<string, Record<string, FieldType>>;
};
export type SinkSettings = KafkaSettings | WebhookSettings | PostgresSettings | SinkOf<'file'>;

export type Path = readonly (string | number)[];
