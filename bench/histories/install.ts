import { existsSync, readFileSync } from 'node:fs';
import { VelocityFold } from '../../src/analytics/velocity/fold.ts';
import { VelocityQuery } from '../../src/analytics/velocity/query.ts';
import { previewEdits } from '../../src/app/runtime/edits.ts';
import { JobClient } from '../../src/app/runtime/job-client.ts';
import { runOnce } from '../../src/app/runtime/once.ts';
import { runResync } from '../../src/app/runtime/resync.ts';
import { ignore } from '../../src/base/support/waiting.ts';
import { IMPORT, jobBatchesOf } from '../../src/polling/ingest/replay.ts';
import { Pipeline } from '../../src/polling/records/pipeline.ts';
import { purgeDead } from '../../src/polling/repair/dead-letters.ts';
import { replayDead } from '../../src/polling/repair/replay.ts';
import { toEntry } from '../../src/store/streams.ts';

/** One installation of Pickpace, under a prefix of its own. It runs the production code in this process. */
export class Install {
  #kill = ignore;

  constructor(world, wms, prefix, postgres) {
    Object.assign(this, { world, wms, prefix, postgres });
  }

  async configure(source) {
    const { prefix, postgres } = this;
    this.name = Object.keys(source.endpoints)[1];
    const sinks = {
      file: { type: 'file', path: `${prefix}.ndjson` },
      ...(postgres && { db: { type: 'postgres', url: postgres.url, table: prefix } }),
    };
    await this.world.configure(this.wms, {}, source, {
      redis: { prefix },
      sinks,
      redaction_key: 'a key for the histories',
    });
  }

  /** Cuts the running command off from Redis, as a kill would. */
  kill() {
    this.#kill();
  }

  async #inside(work) {
    const killed = new AbortController();
    const result = await this.world
      .inside((parts) => {
        this.#kill = () => {
          parts.store.client.disconnect();
          killed.abort();
        };
        return work({ ...parts, signal: killed.signal });
      })
      .catch((error) => (killed.signal.aborted ? undefined : Promise.reject(error)));
    if (killed.signal.aborted)
      await this.world.redis.client.del(...['lease', 'backfills'].map((name) => this.#key(name)));
    return result;
  }

  #job(work) {
    return this.#inside((parts) => {
      const client = new JobClient(parts.store, parts.source, parts.services, parts.signal);
      return work(client, parts).finally(() => client.close());
    });
  }

  poll() {
    return this.#inside(({ settings, store, services, signal }) => runOnce(settings, store, services, signal));
  }

  check() {
    return this.#inside(({ settings, store }) => previewEdits(settings, store, Date.now()));
  }

  resync() {
    return this.#job((client, { source, settings, signal }) =>
      runResync(client, { source }, settings.sinks, { dryRun: false, force: true }, signal),
    );
  }

  audit() {
    const job = { id: 'audit', endpoint: this.name, audit: { repair: true } };
    return this.#job((client, { settings }) => client.readRange(job, settings.sinks, ignore));
  }

  replay() {
    return this.#job((client, { source, signal }) => replayDead(client, { source }, {}, signal));
  }

  purge() {
    return this.#inside(({ store }) => purgeDead(store.source('dc1'), undefined, {}));
  }

  recount() {
    return this.#inside(({ store, source }) => new VelocityFold(store.source('dc1'), source).rewind());
  }

  import(rows) {
    return this.#job(async (client, { source }) => {
      const endpoint = source.endpoints[1];
      const pipeline = new Pipeline(endpoint, source.zone, await client.store.identityOf(endpoint, source.endpoints));
      pipeline.redact(rows);
      const batch = pipeline.process(rows, { spelling: { allText: false }, now: Date.now() });
      for (const part of jobBatchesOf(batch, [], endpoint, { job: 'file', request: IMPORT })) await client.send(part);
      await client.settle('file');
    });
  }

  #key(name) {
    return `${this.prefix}:{dc1}:${name}`;
  }

  async entries(stream = 'records') {
    return (await this.world.redis.client.xrange(this.#key(stream), '-', '+')).map(toEntry);
  }

  async sinkTables() {
    const path = this.world.path(`${this.prefix}.ndjson`);
    const events = existsSync(path) ? readFileSync(path, 'utf8').split('\n').filter(Boolean).map(JSON.parse) : [];
    const rows = await this.postgres?.query(`SELECT endpoint, key, data FROM ${this.prefix}`);
    return { file: events, postgres: rows };
  }

  velocity() {
    return this.#inside(async ({ store, source, signal }) => {
      await new VelocityFold(store.source('dc1'), source).catchUp(signal);
      const query = await VelocityQuery.open(store.source('dc1'), source, {
        last: Math.floor(Date.now() / 864e5),
        days: 9,
      });
      const slots = (await query.sums({ by: 'sku' })).parts.map(({ name, group, picks = 0, stock }) => ({
        slot: `${group.owner} ${group.name} ${name}`,
        picks,
        isStocked: stock?.stays.at(-1)?.[1] === null,
      }));
      const units = (await query.table('sku'))
        .filter(({ picks }) => picks > 0)
        .map(({ owner, sku_id, units }) => `${owner} ${sku_id} ${units}`);
      const tours = (await query.tours(Infinity)).map(({ day, picks }) => `${day} ${picks}`);
      return { slots, units, tours };
    });
  }
}

/** The same through another build's command, with the tools that release 1.2 had in place of `resync`. */
export class OlderInstall extends Install {
  #run(...args) {
    return this.world.cli(args);
  }

  kill() {}
  poll() {
    return this.#run('run', '--once');
  }
  audit() {
    return this.#run('audit', `dc1.${this.name}`, '--repair');
  }
  replay() {
    return this.#run('dead', 'replay', 'dc1');
  }
  purge() {
    return this.#run('dead', 'purge', 'dc1');
  }
  recount() {
    return this.#run('velocity', 'dc1', '--recount');
  }
  import(rows) {
    return this.#run('import', `dc1.${this.name}`, this.world.file('rows.json', JSON.stringify(rows)));
  }
  async check() {
    return ['pickpace resync'];
  }

  async resync() {
    await this.poll();
    for (const name of ['products', this.name])
      await this.#run('audit', `dc1.${name}`, '--repair', '--prune', '--force');
    await this.replay();
    await this.recount();
  }
}
