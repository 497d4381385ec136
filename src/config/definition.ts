import Type, { type Static, type TObject, type TProperties, type TSchema, type TUnsafe } from 'typebox';
import type { Json, JsonObject } from '../support/json.ts';

// The one definition of the config file: its types, its checks, the editor schema and the reference page.
// A key with a default is filled in before it is checked, so the types count it as present.

const optional = Type.Optional;

function group<P extends TProperties>(properties: P, description: string, options: object = {}): TObject<P> {
  return Type.Object(properties, { additionalProperties: false, description, ...options });
}
const settings = <P extends TProperties>(properties: P, description: string): TObject<P> => group(properties, description, { default: {} });
const text = (description: string, fallback?: string): Type.TString => Type.String({ minLength: 1, description, default: fallback });
const flag = (description: string): Type.TBoolean => Type.Boolean({ description, default: false });
const count = (description: string, fallback?: number, minimum = 1, maximum?: number): Type.TInteger => Type.Integer({ minimum, maximum, description, default: fallback });

function choice<const V extends string>(values: readonly V[], description: string, fallback?: V): TUnsafe<V> {
  return Type.Unsafe<V>({ enum: values, description, default: fallback });
}

function named<T extends TSchema>(value: T, description: string, options: object = {}): TUnsafe<Record<string, Static<T>>> {
  return Type.Unsafe({ type: 'object', additionalProperties: value, description, ...options });
}

/** One of several groups, told apart by `type`. */
function kinds<T extends TObject[]>(groups: [...T], description: string, options: object = {}): TUnsafe<Static<T[number]>> {
  return Type.Unsafe({ type: 'object', required: ['type'], discriminator: { propertyName: 'type' }, oneOf: groups, description, ...options });
}

const list = (description: string): Type.TArray<Type.TString> => Type.Array(Type.String({ minLength: 1 }), { minItems: 1, description });
const anyValue = (description: string): TUnsafe<Json> => Type.Unsafe<Json>({ description });
const statuses = (description: string, fallback: number[]): Type.TArray<Type.TInteger> => Type.Array(Type.Integer({ minimum: 400, maximum: 599 }), { description, default: fallback });
const headers = (description: string): TUnsafe<Record<string, string | number | boolean>> => named(Type.Unsafe<string | number | boolean>({ type: ['string', 'number', 'boolean'] }), description, { default: {} });
const recordSchema = (description: string): TUnsafe<string | JsonObject> => Type.Unsafe({ type: ['string', 'object'], description });
const NAMES = { propertyNames: { pattern: '^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$' } };

const tls = group(
  {
    ca: optional(text('PEM file of a private certificate authority, trusted besides the usual ones.')),
    cert: optional(text('PEM file of the client certificate.')),
    key: optional(text("PEM file of the client certificate's key.")),
    passphrase: optional(text('Passphrase of that key.')),
  },
  'TLS settings.',
);

const request = group(
  {
    method: choice(['GET', 'POST', 'PUT'], 'HTTP method.', 'GET'),
    path: Type.String({ description: "Appended to `base_url`'s own path.", default: '' }),
    query: named(anyValue(''), 'Query parameters. A list of plain values repeats the parameter; anything deeper is sent as JSON.', { default: {} }),
    headers: headers('Headers of this request.'),
    body: optional(anyValue('Sent as JSON, or as a form where the `Content-Type` header says so.')),
  },
  'The request. Placeholders work at any depth.',
);

const auth = kinds(
  [
    group({ type: Type.Literal('bearer'), token: text('The token.') }, ''),
    group({ type: Type.Literal('basic'), username: text('User name.'), password: Type.String({ description: 'Password.', default: '' }) }, ''),
    group({ type: Type.Literal('api_key'), name: text('Header or parameter name.'), value: text('The key.'), in: choice(['header', 'query'], 'Where it goes.', 'header') }, ''),
    group(
      {
        type: Type.Literal('oauth2'),
        token_url: text('The token endpoint.'),
        grant: choice(['client_credentials', 'refresh_token', 'password'], 'The grant.', 'client_credentials'),
        client_id: text('Client id.'),
        client_secret: optional(text('Client secret.')),
        client_auth: choice(['auto', 'header', 'body'], 'Where the client goes. `auto` tries the header, then the body.', 'auto'),
        scope: optional(text('Scope to ask for.')),
        refresh_token: optional(text('First refresh token. Rotated ones are kept in Redis.')),
        username: optional(text('User name, for the password grant.')),
        password: optional(text('Password, for the password grant.')),
        params: named(Type.String(), 'More form fields, such as `audience`.', { default: {} }),
      },
      '',
    ),
    group(
      {
        type: Type.Literal('login'),
        request,
        token: text("Expression for the token in the login's answer. Sent as a bearer token unless a request uses `{{token}}`."),
        expires_in: optional(text("Expression for the token's life in seconds. Left out: renewed on a 401.")),
      },
      '',
    ),
  ],
  'How to sign in.',
);

const size = optional(count('Rows to ask for, as `{{size}}`.', undefined, 1, 100_000));
const end = choice(['empty_page', 'short_page'], 'What ends a poll that has no `total`. Servers cap pages, so a short one is weak proof.', 'empty_page');
const hasMore = optional(text('Expression that is false on the last page.'));

const paging = kinds(
  [
    group({ type: Type.Literal('none'), size }, ''),
    group({ type: Type.Literal('offset'), size, end }, ''),
    group({ type: Type.Literal('page'), size, end, first: count('Number of the first page.', 1, 0) }, ''),
    group({ type: Type.Literal('cursor'), size, next: text('Expression for the next cursor.'), has_more: hasMore }, ''),
    group({ type: Type.Literal('link'), size, next: optional(text('Expression for the next URL. Left out: the `Link` header.')), has_more: hasMore }, ''),
  ],
  'How to get from page to page.',
  { default: { type: 'none' } },
);

const field = group(
  {
    from: optional(text('Expression on the raw record.')),
    type: optional(choice(['string', 'integer', 'number', 'boolean', 'time'], 'Conversion. One that would change the value makes the record invalid.')),
    format: optional(text('For `time`: `iso`, `epoch_s`, `epoch_ms` or a pattern.')),
    decimal: optional(choice(['.', ','], 'The decimal mark of numbers that come as text.')),
    default: optional(anyValue('Used when `from` gives nothing.')),
    min: optional(Type.Number({ description: 'Smaller numbers become this.' })),
    max: optional(Type.Number({ description: 'Larger numbers become this.' })),
  },
  'An expression alone is short for `{ from: expression }`.',
  { type: ['string', 'object'] },
);

const response = settings(
  {
    format: choice(['json', 'ndjson', 'csv', 'xml'], 'Format of the body.', 'json'),
    records: optional(text('Expression for the rows. Left out: the body is the array.')),
    total: optional(text('Expression for the number of rows that the query matches.')),
    error: optional(text('Expression that, when it gives something in a 200, fails the request with that text.')),
    throttled: optional(text('Expression that, when true, counts the answer as a 429.')),
    empty_status: statuses('Statuses that mean "no rows".', []),
  },
  'How to read the answer.',
);

const incremental = group(
  {
    field: text('Field of the mapped record that says when it changed.'),
    start: optional(Type.Unsafe<string | number>({ type: ['string', 'number'], description: "The first poll's `{{since}}`: a time, or a span before now. Default `-7d`, or 0 for `number`." })),
    lookback: optional(Type.Unsafe<string | number>({ type: ['string', 'integer'], description: 'How far before the watermark each poll starts. Default `5m`; for `number` a count, default 0.' })),
    format: text('How `{{since}}` and `{{until}}` are written: `iso`, `epoch_s`, `epoch_ms`, `number` or a pattern.', 'iso'),
    sorted: flag('Promises oldest-first order, so that the watermark can move with each page.'),
  },
  'Read only what changed.',
);

const rule = group(
  { check: text('Expression on the mapped record that must be true.'), field: text('Field to blame.', 'root'), message: optional(text('What the dead letter says.')) },
  '',
);

const endpoint = group(
  {
    priority: choice(['high', 'normal', 'low'], 'Share of a short budget. `low` also waits out the peak.', 'normal'),
    pacing: settings({ min_interval: optional(text("In place of the source's.")), max_interval: optional(text("In place of the source's.")) }, 'Intervals of this endpoint.'),
    parent: optional(text('Run the request once for each new or changed record of this endpoint.')),
    request,
    response,
    paging,
    incremental: optional(incremental),
    redact: named(choice(['hash', 'drop', 'mask'], ''), 'Dotted paths in the raw record, each with `hash`, `drop` or `mask`.', { default: {} }),
    explode: optional(Type.Unsafe<string | string[]>({ type: ['string', 'array'], items: { type: 'string' }, description: 'Expression for a list whose items become records; a list of them goes down several levels.' })),
    where: optional(text('Expression on the raw record that must be true for it to go on.')),
    fields: optional(named(Type.Unsafe<string | Static<typeof field>>(field), 'The record to publish. Left out: the record as it came.', { minProperties: 1 })),
    key: list('The fields that identify a record.'),
    schema: recordSchema('`pick`, `inventory-update`, the path of a JSON Schema, or a schema inline.'),
    warn_schema: optional(recordSchema('A second schema, whose errors are logged and counted but stop nothing.')),
    rules: Type.Array(rule, { description: 'Checks across fields.', default: [] }),
    strip_unknown: flag("Drop properties that the schema's `properties` do not name."),
    max_invalid: text('Share of invalid records above which a poll fails validation.', '15%'),
    quarantine: flag('Hold each poll back until it ends, and dead-letter all that is new in it when it is over `max_invalid`.'),
    reconcile: settings(
      {
        every: optional(text('Reread and replay dead letters this often.')),
        defaults: named(anyValue(''), 'Values for fields that a replayed dead letter lacks.', { default: {} }),
        max_retries: count('A job leaves alone a dead letter that has been replayed this often.', 5, 0),
      },
      'Scheduled repair.',
    ),
    deletes: flag('Publish a `delete` for a key that two whole polls in a row lack.'),
    velocity: optional(choice(['picks', 'counters', 'stock'], 'What these records mean for velocity.')),
  },
  '',
);

const windows = (description: string): Type.TArray<typeof window> => Type.Array(window, { description, default: [] });
const window = group(
  {
    days: optional(Type.Array(choice(['mon', 'tue', 'wed', 'thu', 'fri', 'sat', 'sun'], ''), { minItems: 1, description: 'Days on which the window starts. Left out: every day.' })),
    from: text('Local time, such as `"06:00"`.'),
    to: text('Local time. One that is not after `from` lies on the next day.'),
  },
  '',
);

const source = group(
  {
    base_url: text("The WMS's address. Requests never leave its origin."),
    timezone: text("Zone of times without an offset, of schedules, and of velocity's days.", 'UTC'),
    auth: optional(auth),
    headers: headers('Headers of every request.'),
    tls: optional(tls),
    timeout: text('Deadline of a whole request, body included.', '15s'),
    max_body: text('Largest answer, after decompression.', '32MiB'),
    retry: settings(
      {
        attempts: count('Tries of one request.', 5, 1, 100),
        base: text('Bound of the first wait; it doubles, with full jitter.', '500ms'),
        max: text('Bound of any wait.', '60s'),
        statuses: statuses('Statuses that are tried again.', [408, 429, 500, 502, 503, 504]),
      },
      'Retries, and the spacing of the circuit breaker.',
    ),
    pacing: settings(
      {
        policy: choice(['yield', 'miad', 'fixed'], 'How the pace is chosen.', 'yield'),
        min_interval: text("Least time from the end of an endpoint's poll to the start of its next.", '2s'),
        max_interval: optional(text('Most time between polls. Default `300s`, or `min_interval` if that is longer.')),
        max_concurrency: count('Requests in flight to this WMS.', 1, 1, 256),
        max_rate: optional(text('Most requests in a period, such as `10/s`, evenly spaced.')),
        slow_above: text('Latency that counts as strain.', '800ms'),
        fast_below: text('For `miad`: latency below which the interval shrinks.', '200ms'),
        window: count('Latencies remembered for each endpoint.', 25, 1, 1000),
        batch_interval: text('Time between batch pulls while the WMS stays degraded.', '15m'),
      },
      'How hard the WMS is asked.',
    ),
    schedule: settings(
      {
        peak: windows('Low-priority endpoints wait.'),
        blackout: windows('Nothing is sent.'),
        maintenance: windows('Reconciliation jobs run only here.'),
      },
      "Windows of the week, in the source's time zone.",
    ),
    stream: settings(
      {
        retention: text('How long acknowledged entries stay.', '7d'),
        max_backlog: count('Polling waits while a reader is this many entries behind.', 1_000_000),
        max_dead: count('Dead letters kept. Past it the oldest are dropped, logged and counted.', 100_000),
      },
      'Bounds of the streams.',
    ),
    dedup: settings({ retention: text('A key unseen for this long is forgotten.', '90d') }, 'Bounds of the dedup state.'),
    velocity: settings(
      {
        retention: text('Daily totals kept, counted back from the newest day that is not in the future.', '400d'),
        a: text('A SKU is A while those above it hold less than this share of picks.', '80%'),
        b: text('The same for B.', '95%'),
        x: Type.Number({ minimum: 0, description: 'A SKU is X up to this coefficient of variation.', default: 0.5 }),
        y: Type.Number({ minimum: 0, description: 'The same for Y.', default: 1 }),
        half_life: text("Age at which a day's picks count half in the score.", '7d'),
      },
      'Cut-offs and bounds of velocity.',
    ),
    endpoints: named(endpoint, 'The queries against this WMS, by name.', { minProperties: 1, ...NAMES }),
  },
  '',
);

const sinkBasics = { sources: optional(list('Sources to deliver. Left out: all.')), batch: count('Most events in one delivery.', 500, 1, 10_000) };

const sink = kinds(
  [
    group(
      {
        type: Type.Literal('kafka'),
        brokers: list('Bootstrap brokers, as `host:port`.'),
        topic: text('Topic.'),
        partition_by: optional(text("Field whose value is the message key. Left out: the record's key.")),
        tls: optional(tls),
        sasl: optional(group({ mechanism: choice(['plain', 'scram-sha-256', 'scram-sha-512'], 'Mechanism.', 'plain'), username: text('User name.'), password: text('Password.') }, 'SASL sign-in.')),
        ...sinkBasics,
      },
      '',
    ),
    group(
      {
        type: Type.Literal('webhook'),
        url: text('Where batches are posted.'),
        headers: headers('Headers of every post.'),
        secret: optional(text('Key of the HMAC in `X-Pickpace-Signature`.')),
        timeout: text('Deadline of one post.', '15s'),
        tls: optional(tls),
        ...sinkBasics,
      },
      '',
    ),
    group({ type: Type.Literal('file'), path: text('File to which lines are appended.'), ...sinkBasics }, ''),
  ],
  '',
);

const redis = settings(
  {
    url: optional(text('`redis://` or `rediss://` address. With no `url`, `sentinel` or `cluster`, a private server runs in `data_dir`.')),
    sentinel: optional(
      group({ name: text('Name of the master.'), nodes: list('Sentinels, as `host:port`.'), username: optional(text("The sentinels' own user.")), password: optional(text("The sentinels' own password.")) }, 'Redis Sentinel.'),
    ),
    cluster: optional(group({ nodes: list('Some nodes, as `host:port`.') }, 'Redis Cluster.')),
    username: optional(text('ACL user.')),
    password: optional(text('Password.')),
    tls: optional(tls),
    prefix: Type.String({ pattern: '^[A-Za-z0-9_.:-]+$', description: 'Start of every key.', default: 'pickpace' }),
    lease: text('A silent replica loses its sources after this long.', '15s'),
  },
  'Where state and streams are kept.',
);

export const configDefinition = group(
  {
    redis,
    data_dir: text('Folder of the private Redis.', '.pickpace'),
    server: settings(
      {
        host: text('Address to listen on.', '127.0.0.1'),
        port: count('Port to listen on.', 9464, 0, 65_535),
        token: optional(text('Bearer token for `/v1/*`. Without one those routes answer only on a loopback address.')),
      },
      'The console, the routes and the metrics.',
    ),
    log: settings({ level: choice(['trace', 'debug', 'info', 'warn', 'error', 'silent'], 'Least level that is written.', 'info') }, 'Logging.'),
    metrics: settings({ max_endpoints: count('Endpoints that get series of their own. The rest of each source are summed as `_other`.', 500, 0) }, 'Bounds of `/metrics`.'),
    sources: named(source, 'The warehouse systems, by name.', { minProperties: 1, ...NAMES }),
    redaction_key: optional(Type.String({ minLength: 16, description: 'Key of the HMAC-SHA-256 behind `redact: hash`.' })),
    sinks: named(sink, 'Where the streams are delivered, by name.', { default: {}, ...NAMES }),
  },
  'Pickpace configuration',
);

export type ConfigFile = Static<typeof configDefinition>;
export type SourceFile = Static<typeof source>;
export type EndpointFile = Static<typeof endpoint>;
export type FieldFile = Static<typeof field>;
export type RequestFile = Static<typeof request>;
export type AuthFile = Static<typeof auth>;
export type SinkFile = Static<typeof sink>;
export type TlsFile = Static<typeof tls>;
export type WindowFile = Static<typeof window>;
