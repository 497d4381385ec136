import pg from 'pg';
import type { PostgresSettings } from '../base/config/settings.ts';
import { messageOf } from '../base/support/errors.ts';
import { SECOND } from '../base/support/units.ts';
import { ignore, unlessAborted } from '../base/support/waiting.ts';
import type { RecordEntry } from '../store/streams.ts';
import { quotedTable, viewsOf } from './postgres-views.ts';
import { type Sink, SinkRefusal } from './sink.ts';

/**
 * SQLSTATE classes that blame the rows: bad data, a broken constraint, a key too long for its index, a trigger's
 * exception.
 */
const ABOUT_CONTENT = /^(22|23|54|P0001)/;
const UNDEFINED_TABLE = '42P01';
const COLUMNS_CHANGED = '42P16';

/** A stream id, such as `1700000000000-12`, in a form that sorts. */
const order = (id: string): string => `string_to_array(${id}, '-')::numeric[]`;

const KEEP_LATER = `
  ON CONFLICT (source, endpoint, key) DO UPDATE SET data = excluded.data, id = excluded.id, published_at = excluded.published_at
  WHERE ${order('held.id')} < ${order('excluded.id')}`;

const creation = (table: string): string => `
  CREATE TABLE IF NOT EXISTS ${table} (
    source text NOT NULL, endpoint text NOT NULL, key text NOT NULL, data jsonb NOT NULL,
    id text NOT NULL, published_at timestamptz NOT NULL, PRIMARY KEY (source, endpoint, key))`;

const anyOtherRow = (table: string): string => `
  SELECT 1 FROM ${table} WHERE source = $1 AND (endpoint, key) NOT IN (SELECT * FROM unnest($2::text[], $3::text[])) LIMIT 1`;

/** Where a key has a row under both names, the later one stays. */
const renaming = (table: string): string => `
  WITH former AS (DELETE FROM ${table} WHERE source = $1 AND endpoint = $2 RETURNING *)
  INSERT INTO ${table} AS held (source, endpoint, key, data, id, published_at)
  SELECT source, $3, key, data, id, published_at FROM former
  ${KEEP_LATER}`;

function blameContent(error: unknown): never {
  throw error instanceof pg.DatabaseError && ABOUT_CONTENT.test(error.code ?? '')
    ? new SinkRefusal(messageOf(error))
    : error;
}

/**
 * One statement, so that a batch is stored whole or not at all. An event no later than the row's own changes nothing.
 */
const delivery = (table: string): string => `
  WITH event AS (SELECT * FROM unnest($2::text[], $3::text[], $4::text[], $5::text[]) AS event (endpoint, key, data, id)),
  removed AS (
    DELETE FROM ${table} AS held USING event
    WHERE event.data IS NULL AND (held.source, held.endpoint, held.key) = ($1, event.endpoint, event.key)
      AND ${order('held.id')} < ${order('event.id')})
  INSERT INTO ${table} AS held (source, endpoint, key, data, id, published_at)
  SELECT $1, endpoint, key, data::jsonb, id, to_timestamp(split_part(id, '-', 1)::numeric / 1000) FROM event WHERE data IS NOT NULL
  ${KEEP_LATER}`;

/** jsonb can hold neither U+0000 nor half of a surrogate pair, which `JSON.stringify` writes as escapes. */
const storable = (json: string): string =>
  json.replace(/\\\\|\\u(0000|d[89a-f]\w\w)/g, (escaped, bad?: string) => (bad ? '\ufffd' : escaped));

function lastOfEachKey(entries: RecordEntry[]): RecordEntry[] {
  return [...new Map(entries.map((entry) => [`${entry.endpoint}\n${entry.key}`, entry])).values()];
}

/**
 * pg lets any TLS parameter in the URL replace the whole `ssl` option, and warns on stderr of the modes that it takes
 * for verify-full.
 */
function connectionOf({ url: text, tls }: PostgresSettings): pg.PoolConfig {
  const url = new URL(text);
  const { searchParams: parameters } = url;
  const mode = parameters.get('sslmode') ?? '';
  if (tls && mode !== 'disable') {
    for (const name of [...parameters.keys()])
      if (/^(ssl(mode|cert|key|rootcert)?|uselibpqcompat)$/.test(name)) parameters.delete(name);
    return { connectionString: url.href, ssl: { ...tls, rejectUnauthorized: mode !== 'no-verify' } };
  }
  if (!['prefer', 'require', 'verify-ca'].includes(mode) || parameters.has('uselibpqcompat'))
    return { connectionString: text };
  parameters.set('sslmode', 'verify-full');
  return { connectionString: url.href };
}

const isMissingTable = (error: unknown): boolean => (error as pg.DatabaseError).code === UNDEFINED_TABLE;

/** Keeps a table of each key's last version. */
export function postgresSink(settings: PostgresSettings): Sink {
  const table = quotedTable(settings.table);
  const pool = new pg.Pool({
    ...connectionOf(settings),
    max: 2,
    application_name: 'pickpace',
    keepAlive: true,
    connectionTimeoutMillis: 10 * SECOND,
    // For a server that no longer answers. One that does ends the statement itself, sooner.
    query_timeout: settings.timeout + 10 * SECOND,
  });
  const connections = new Set<pg.Client>();
  // A connection that breaks while idle is dropped, and the next delivery opens another.
  pool.on('error', ignore);
  pool.on('connect', (client) => connections.add(client.on('error', ignore) as pg.Client & pg.PoolClient));
  pool.on('remove', (client) => connections.delete(client as pg.Client & pg.PoolClient));
  /**
   * Returns the number of rows.
   * PgBouncer refuses a timeout among the startup parameters, so each transaction sets its own.
   */
  const query = async (text: string, values?: unknown[]): Promise<number> => {
    const client = await pool.connect();
    let hasFailed = true;
    try {
      await client.query(`BEGIN; SET LOCAL statement_timeout = ${Math.ceil(settings.timeout)}`);
      const { rows } = await client.query(text, values);
      await client.query('COMMIT');
      hasFailed = false;
      return rows?.length ?? 0;
    } finally {
      client.release(hasFailed);
    }
  };
  let viewsToMake = viewsOf(settings);
  const makeViews = async (): Promise<void> => {
    for (const { name, creation } of viewsToMake) {
      // Replacing keeps the view's grants and dependants, but can only add columns at its end.
      await query(creation).catch((error: pg.DatabaseError) =>
        error.code === COLUMNS_CHANGED ? query(`DROP VIEW ${name}; ${creation}`) : Promise.reject(error),
      );
    }
    viewsToMake = [];
  };
  const store = async (source: string, entries: RecordEntry[]): Promise<void> => {
    const values = [
      source,
      entries.map(({ endpoint }) => endpoint),
      entries.map(({ key }) => key),
      entries.map(({ op, data }) => (op === 'delete' ? null : storable(data))),
      entries.map(({ id }) => id),
    ];
    // The table is created only when it is missed, so that a user who may not create tables can fill one.
    await query(delivery(table), values).catch(async (error: unknown) => {
      if (!isMissingTable(error)) throw error;
      await query(creation(table));
      viewsToMake = viewsOf(settings);
      await query(delivery(table), values);
    });
    await makeViews();
  };
  return {
    deliver: (source, entries, signal) =>
      unlessAborted(store(source, lastOfEachKey(entries)), signal).catch(blameContent),
    async rename(source, renames, signal) {
      for (const names of renames)
        await unlessAborted(query(renaming(table), [source, ...names]), signal).catch(
          (error: unknown) => isMissingTable(error) || Promise.reject(error),
        );
    },
    holdsAny(source, besides, signal) {
      const values = [source, besides.map(({ endpoint }) => endpoint), besides.map(({ key }) => key)];
      // This is also asked while there is nothing to deliver, so the views follow an edit at once.
      return unlessAborted(
        makeViews().then(() => query(anyOtherRow(table), values)),
        signal,
      ).then(
        (rows) => rows > 0,
        (error: unknown) => (isMissingTable(error) ? false : blameContent(error)),
      );
    },
    async close() {
      const ended = pool.end();
      // A statement that waits for a lock must not hold the shutdown up.
      for (const client of connections) client.connection.stream.destroy();
      await ended;
    },
  };
}
