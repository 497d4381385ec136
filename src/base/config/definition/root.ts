import Type, { type Static } from 'typebox';
import { tls } from './connection.ts';
import { choice, count, flag, group, headers, kinds, list, NAMES, named, optional, settings, text } from './parts.ts';
import { source } from './source.ts';

// The one definition of the config file: its types, its checks, the editor schema and the reference page.

const sinkBasics = {
  sources: optional(list('Sources to deliver. Left out: all.')),
  batch: count('Most events in one delivery.', 500, 1, 10_000),
};

const sink = kinds(
  [
    group(
      {
        type: Type.Literal('kafka'),
        brokers: list('Bootstrap brokers, as `host:port`.'),
        topic: text('Topic.'),
        partition_by: optional(text("Field whose value is the message key. Left out: the record's key.")),
        compact: flag(
          'For a compacted topic: the message key is the source, the endpoint and the key, and a delete is a tombstone.',
        ),
        tls: optional(tls),
        sasl: optional(
          group(
            {
              mechanism: choice(['plain', 'scram-sha-256', 'scram-sha-512'], 'Mechanism.', 'plain'),
              username: text('User name.'),
              password: text('Password.'),
            },
            'SASL sign-in.',
          ),
        ),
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
    group(
      {
        type: Type.Literal('postgres'),
        url: text('`postgres://` address, with the user, the password and the database.'),
        table: text("Table of each key's last version, as `name` or `schema.name`. It is created if it is missing."),
        typed: flag('Keep a view `TABLE_ENDPOINT` for each endpoint, with a typed column for each field.'),
        timeout: text('The server ends a statement after this long, as when it waits for a lock.', '50s'),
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
    url: optional(
      text(
        '`redis://` or `rediss://` address. With no `url`, `sentinel` or `cluster`, a private server runs in `data_dir`.',
      ),
    ),
    sentinel: optional(
      group(
        {
          name: text('Name of the master.'),
          nodes: list('Sentinels, as `host:port`.'),
          username: optional(text("The sentinels' own user.")),
          password: optional(text("The sentinels' own password.")),
        },
        'Redis Sentinel.',
      ),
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
    data_dir: optional(
      text('Folder of the private Redis. Default: `$PICKPACE_DATA_DIR`, or else `.pickpace` beside the config.'),
    ),
    server: settings(
      {
        host: text('Address to listen on.', '127.0.0.1'),
        port: count('Port to listen on.', 9464, 0, 65_535),
        token: optional(text('Bearer token for `/v1/*`. Without one those routes answer only on a loopback address.')),
      },
      'The console, the routes and the metrics.',
    ),
    log: settings(
      { level: choice(['trace', 'debug', 'info', 'warn', 'error', 'silent'], 'Least level that is written.', 'info') },
      'Logging.',
    ),
    metrics: settings(
      {
        max_endpoints: count(
          'Endpoints that get series of their own. The rest of each source are summed as `_other`.',
          500,
          0,
        ),
      },
      'Bounds of `/metrics`.',
    ),
    sources: named(source, 'The warehouse systems, by name.', { minProperties: 1, ...NAMES }),
    redaction_key: optional(
      Type.String({ minLength: 16, description: 'Key of the HMAC-SHA-256 behind `redact: hash`.' }),
    ),
    sinks: named(sink, 'Where the streams are delivered, by name.', { default: {}, ...NAMES }),
  },
  'Pickpace configuration',
);

export type ConfigFile = Static<typeof configDefinition>;
export type SinkFile = Static<typeof sink>;
