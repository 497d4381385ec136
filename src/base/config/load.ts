import { resolve } from 'node:path';
import { unescape as unescapeUrl } from 'node:querystring';
import { UsageError } from '../support/errors.ts';
import { digestOf, looseName, suggest } from '../support/text.ts';
import type { ConfigFile, SinkFile } from './definition/root.ts';
import { ConfigDocument } from './document.ts';
import { fieldTypes } from './field-types.ts';
import { Reader } from './reader.ts';
import { checkHeaders, isHeaderValue } from './request.ts';
import { secretValues } from './secret-values.ts';
import type { Endpoint, PostgresSettings, RedisSettings, Settings, SinkSettings, Source } from './settings.ts';
import { checkShape } from './shape.ts';
import { readSource } from './source.ts';

const MIN_LEASE_MS = 200;

function readRedis({ redis, data_dir, sources }: ConfigFile, env: NodeJS.ProcessEnv, here: Reader): RedisSettings {
  const { url, sentinel, cluster, username, password, prefix } = redis;
  const given = [url, sentinel, cluster].filter(Boolean).length;
  if (given > 1) here.problem('give only one of url, sentinel and cluster');
  if (given === 0 && (username || password || redis.tls))
    here.problem('username, password and tls need url, sentinel or cluster');
  const common = {
    sources: Object.keys(sources),
    username,
    password,
    prefix,
    tls: here.at('tls').tls(redis.tls),
    lease: here.at('lease').duration(redis.lease, MIN_LEASE_MS),
  };
  if (sentinel)
    return {
      ...common,
      topology: { ...sentinel, kind: 'sentinel', nodes: here.at('sentinel', 'nodes').addresses(sentinel.nodes) },
    };
  if (cluster)
    return { ...common, topology: { kind: 'cluster', nodes: here.at('cluster', 'nodes').addresses(cluster.nodes) } };
  if (!url)
    return {
      ...common,
      topology: {
        kind: 'embedded',
        dataDir: here.path(data_dir ?? (env.PICKPACE_DATA_DIR ? resolve(env.PICKPACE_DATA_DIR) : '.pickpace')),
      },
    };
  const parsed = here.at('url').url(url, ['redis', 'rediss']);
  if (!/^\/?\d*$/.test(parsed.pathname) || parsed.search)
    here.at('url').problem('may end in a database number, and nothing else');
  return {
    ...common,
    username: username ?? (unescapeUrl(parsed.username) || undefined),
    password: password ?? (unescapeUrl(parsed.password) || undefined),
    tls: common.tls ?? (parsed.protocol === 'rediss:' ? {} : undefined),
    topology: {
      kind: 'standalone',
      address: { host: parsed.hostname.replace(/^\[|\]$/g, ''), port: Number(parsed.port || 6379) },
      db: Number(parsed.pathname.slice(1)),
    },
  };
}

function readSink(name: string, file: SinkFile, sources: Source[], here: Reader): SinkSettings {
  const known = sources.map((source) => source.name);
  for (const source of file.sources ?? []) {
    if (!known.includes(source))
      here.at('sources').problem(`there is no source "${source}". ${suggest(source, known)}`);
  }
  const identity = { name, signature: digestOf(file) };
  if (file.type === 'file') return { ...file, ...identity, path: here.path(file.path) };
  const tls = here.at('tls').tls(file.tls);
  if (file.type === 'webhook') {
    if (here.at('url').url(file.url).username)
      here.at('url').problem('must not hold credentials; use an Authorization header');
    checkHeaders(file.headers, here.at('headers'));
    return { ...file, ...identity, tls, timeout: here.at('timeout').duration(file.timeout, 1) };
  }
  if (file.type === 'postgres') {
    here.at('url').url(file.url, ['postgres', 'postgresql']);
    if (!/^([^.\0]{1,63}\.)?[^.\0]{1,63}$/.test(file.table))
      here.at('table').problem('must be a name, or schema.name, of up to 63 characters each');
    const views: PostgresSettings['views'] = {};
    const taken = sources.filter(({ name }) => file.typed && (file.sources?.includes(name) ?? true));
    for (const endpoint of taken.flatMap(({ endpoints }) => endpoints)) {
      views[endpoint.name] = { ...views[endpoint.name], ...fieldTypes(endpoint) };
      if (Buffer.byteLength(`${file.table.split('.').at(-1)}_${endpoint.name}`) > 63)
        here
          .at('typed')
          .problem(`the name of the view for ${endpoint.name} would be longer than 63 bytes; shorten table`);
    }
    const signature = digestOf([
      identity.signature,
      Object.entries(views).map(([name, types]) => [name, Object.entries(types)]),
    ]);
    return { ...file, ...identity, signature, views, tls, timeout: here.at('timeout').duration(file.timeout, 1) };
  }
  if (file.compact && file.partition_by)
    here.at('partition_by').problem('cannot stand beside compact: a record must keep its partition');
  here.at('brokers').addresses(file.brokers);
  const field = file.partition_by;
  for (const source of sources.filter((source) => file.sources?.includes(source.name) ?? true)) {
    const exposed = source.endpoints.find((endpoint) => field && endpoint.deletes && !endpoint.key.includes(field));
    if (exposed)
      here
        .at('partition_by')
        .warn(
          `${field} is not in the key of ${source.name}.${exposed.name}, so where it changes, a record's versions and its delete are split over partitions`,
        );
  }
  return { ...file, ...identity, tls };
}

/** Two groups on one server are a choice, unless their names differ only by a typo. */
function areGroupedOnPurpose(a: string | undefined, b: string | undefined): boolean {
  return a !== undefined && b !== undefined && (a === b || looseName(a) !== looseName(b));
}

function warnOfUnequalMembers(sources: Source[], here: Reader): void {
  const limitsOf = ({ pacing }: Source): string =>
    String([pacing.policy, pacing.maxConcurrency, pacing.spacing, pacing.maxSlowdown]);
  for (const source of sources.filter(({ pacing }) => pacing.group !== undefined)) {
    const first = sources.find(({ pacing }) => pacing.group === source.pacing.group) ?? source;
    if (limitsOf(first) !== limitsOf(source))
      here
        .at(source.name, 'pacing')
        .warn(
          `differs from that of ${first.name} in its policy or limits. After each request, its source's limits hold up the whole group`,
        );
  }
}

function warnOfSharedOrigins(sources: Source[], here: Reader): void {
  const firstOn = new Map<string, Source>();
  for (const source of sources.filter(({ endpoints }) => endpoints.some(({ polled }) => polled))) {
    const first = firstOn.get(source.baseUrl.origin);
    if (!first) firstOn.set(source.baseUrl.origin, source);
    else if (!areGroupedOnPurpose(first.pacing.group, source.pacing.group))
      here
        .at(source.name, 'base_url')
        .warn(
          `${first.name} polls the same server, and each has a budget of its own. To share one, give both the same pacing.group`,
        );
  }
}

/** Throws a UsageError that lists every mistake with its line. */
export function readSettings(document: ConfigDocument, env: NodeJS.ProcessEnv): Settings {
  const data = document.data(env);
  document.throwIfWrong();
  const file = checkShape(data, document);
  const here = Reader.of(document);
  const sources = Object.entries(file.sources).map(([name, source]) =>
    readSource(name, source, file, here.at('sources', name)),
  );
  const sinks = Object.entries(file.sinks).map(([name, sink]) => readSink(name, sink, sources, here.at('sinks', name)));
  warnOfSharedOrigins(sources, here.at('sources'));
  warnOfUnequalMembers(sources, here.at('sources'));
  const redis = readRedis(file, env, here.at('redis'));
  const { server, log, metrics } = file;
  if (server.token !== undefined && (!isHeaderValue(server.token) || server.token !== server.token.trim()))
    here
      .at('server', 'token')
      .problem('cannot be sent in a header; use Latin-1 characters, with no line break and no blank at either end');
  document.throwIfWrong();
  return {
    redis,
    server,
    logLevel: log.level,
    maxMetricEndpoints: metrics.max_endpoints,
    sources,
    sinks,
    secrets: secretValues(data, document),
    warnings: document.warnings,
  };
}

const FOR_SENDING =
  /^(redaction_key|server\.token|sinks\.[^.]+\.(?!type|sources)|sources\.[^.]+\.(base_url|auth|headers|tls|pacing\.pressure|endpoints\.[^.]+\.request))/;

/** For a command that only reads what is stored. The variables of the WMS and of the sinks need not be set. */
export function loadSettingsToRead(path: string, env: NodeJS.ProcessEnv = process.env): Settings {
  const document = ConfigDocument.read(path);
  document.isUnused = (place) => FOR_SENDING.test(place.join('.')) && document.usesVariable(place);
  return readSettings(document, env);
}

export function loadSettings(path: string, env: NodeJS.ProcessEnv = process.env): Settings {
  return readSettings(ConfigDocument.read(path), env);
}

export interface Target {
  source: Source;
  endpoint: Endpoint | undefined;
}

/** Looks up `SOURCE` or `SOURCE.ENDPOINT`. */
export function findTarget(sources: Source[], text: string): Target {
  const [sourceName = '', ...rest] = text.split('.');
  const source = sources.find(({ name }) => name === sourceName);
  if (!source)
    throw new UsageError(
      `There is no source "${sourceName}". ${suggest(
        sourceName,
        sources.map(({ name }) => name),
      )}`,
    );
  const endpointName = rest.join('.');
  const endpoint = source.endpoints.find(({ name }) => name === endpointName);
  if (rest.length === 0 || endpoint) return { source, endpoint };
  throw new UsageError(
    `${source.name} has no endpoint "${endpointName}". ${suggest(
      endpointName,
      source.endpoints.map(({ name }) => name),
    )}`,
  );
}
