import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { pino } from 'pino';
import { runOnce } from '../../src/app/runtime/once.ts';
import { loadSettings } from '../../src/base/config/load.ts';
import { SYSTEM_CLOCK } from '../../src/base/support/clock.ts';
import { NO_OBSERVER } from '../../src/base/support/observer.ts';
import { Secrets } from '../../src/base/support/secrets.ts';
import { Store } from '../../src/store/store.ts';
import { toEntry } from '../../src/store/streams.ts';
import { Process, until } from './process.ts';
import { RedisServer } from './redis.ts';
import { serve } from './wms.ts';

export const endpoint = (settings = {}) => ({
  request: { path: '/picks' },
  key: ['id'],
  schema: 'pick',
  ...settings,
  response: { records: 'rows', ...settings.response },
});

/** A folder, a Redis, stand-in servers and the command, all cleaned up together. The source is `dc1`, its endpoint `picks`. */
export class Sandbox {
  dir = mkdtempSync(join(tmpdir(), 'pickpace-'));
  command = [process.execPath, resolve('dist/cli/main.js')];
  /** What `poll` has logged. */
  logged = [];
  #cleanups = [];

  defer(cleanup) {
    this.#cleanups.push(cleanup);
  }

  async close() {
    for (const cleanup of this.#cleanups.reverse()) await cleanup();
    rmSync(this.dir, { recursive: true, force: true, maxRetries: 10 });
  }

  path(name) {
    return join(this.dir, name);
  }

  file(name, content) {
    writeFileSync(this.path(name), content);
    return this.path(name);
  }

  read(name) {
    return readFileSync(this.path(name), 'utf8');
  }

  async startRedis(...options) {
    this.redis = await RedisServer.start(this, options);
    return this.redis;
  }

  async redisYaml() {
    return `\nredis: { url: "${(this.redis ?? (await this.startRedis())).url}" }\n`;
  }

  async serve(handler, options) {
    const server = await serve(handler, options);
    this.defer(server.close);
    return server;
  }

  /** Writes pickpace.yaml, with short waits. `redis: null` leaves the choice to Pickpace. */
  async configure(wms, picks = {}, source = {}, top = {}) {
    const elsewhere = top.redis === null || ['url', 'sentinel', 'cluster'].some((name) => top.redis?.[name]);
    const url = elsewhere ? undefined : (this.redis ?? (await this.startRedis())).url;
    const quick = {
      pacing: { policy: 'fixed', min_interval: '50ms' },
      retry: { attempts: 2, base: '5ms', max: '50ms' },
    };
    const sources = { dc1: { base_url: wms.url, ...quick, endpoints: { picks: endpoint(picks) }, ...source } };
    const redis = top.redis === null ? undefined : { url, lease: '2s', ...top.redis };
    this.file('pickpace.yaml', JSON.stringify({ sources, ...top, redis, server: { port: 0, ...top.server } }, null, 1));
  }

  spawn(argv, options) {
    const child = new Process(argv, { cwd: this.dir, ...options });
    this.defer(() => child.stop());
    return child;
  }

  cli(args, env, input) {
    return this.spawn([...this.command, ...args], { env, input }).ended;
  }

  async ok(args, env, input) {
    const run = await this.cli(args, env, input);
    if (run.code !== 0) throw new Error(`pickpace ${args.join(' ')} ended with ${run.code}: ${run.output}`);
    return run;
  }

  async json(...args) {
    return JSON.parse((await this.ok([...args, '--json'])).stdout);
  }

  async start(args = ['run'], env = {}) {
    const daemon = this.spawn([...this.command, ...args], { env });
    const [, origin] = await daemon.says(/console is at (http[^"]+)/);
    const get = async (path, init) => (await fetch(origin + path, init)).json();
    const metrics = async () => (await fetch(`${origin}/metrics`)).text();
    const metric = async (name, label = '') => {
      const lines = (await metrics())
        .split('\n')
        .filter((line) => line.split(/[{ ]/)[0] === name && line.includes(label));
      return lines.length === 0 ? undefined : lines.reduce((total, line) => total + Number(line.split(' ').at(-1)), 0);
    };
    const status = async (name = 'picks') =>
      (await get('/v1/status')).sources[0].endpoints.find((each) => each.name === name);
    return Object.assign(daemon, { origin, get, metrics, metric, status });
  }

  /** Runs `work` in this process, with the settings, the store and the services of pickpace.yaml. */
  async inside(work, env) {
    const settings = loadSettings(this.path('pickpace.yaml'), env);
    const secrets = new Secrets();
    for (const secret of settings.secrets) secrets.add(secret);
    const log = pino({}, { write: (line) => this.logged.push(JSON.parse(line).msg) });
    const store = await Store.open(settings.redis, log);
    const { signal } = new AbortController();
    try {
      await store.connection(signal);
      return await work({
        settings,
        source: settings.sources[0],
        store,
        services: { log, secrets, observer: NO_OBSERVER, clock: SYSTEM_CLOCK },
        signal,
      });
    } finally {
      await store.close();
    }
  }

  /** `run --once` without the cost of a process. Returns the last endpoint's result, with the rest in `all`. */
  async tryPoll(env) {
    const once = ({ settings, store, services, signal }) => runOnce(settings, store, services, signal);
    const { endpoints, problems } = await this.inside(once, env);
    return { ...endpoints.at(-1), all: endpoints, problems };
  }

  async poll(env) {
    const result = await this.tryPoll(env);
    const failed = result.all.find((each) => each.result === 'failed');
    if (failed || result.problems.length > 0) throw new Error(`The poll failed: ${failed?.detail ?? result.problems}`);
    return result;
  }

  async entries(stream = 'records', client = this.redis.client, source = 'dc1') {
    return (await client.xrange(`pickpace:{${source}}:${stream}`, '-', '+')).map(toEntry);
  }

  async records(client) {
    return (await this.entries('records', client))
      .filter(({ op }) => op === 'upsert')
      .map(({ data }) => JSON.parse(data));
  }

  async ids(client) {
    return (await this.records(client)).map(({ id }) => id).sort((a, b) => a - b);
  }

  async dead() {
    return (await this.entries('dead')).map((entry) => ({
      ...entry,
      payload: JSON.parse(entry.payload),
      errors: JSON.parse(entry.errors),
    }));
  }

  published(count, client) {
    const length = () => (client ?? this.redis.client).xlen('pickpace:{dc1}:records');
    return until(
      async () => (await length()) >= count,
      async () => `${count} records, of which there are ${await length()}`,
    );
  }

  async checkpoint(name = 'picks') {
    return JSON.parse(await this.redis.client.hget('pickpace:{dc1}:checkpoints', name));
  }
}
