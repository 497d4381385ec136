import { setFlagsFromString } from 'node:v8';
import { messageOf, UsageError } from '../../base/support/errors.ts';
import { digestOf } from '../../base/support/text.ts';
import { Store } from '../../store/store.ts';
import { Daemon } from '../runtime/daemon.ts';
import { previewEdits } from '../runtime/edits.ts';
import { isLoopback } from '../server/access.ts';
import { Metrics } from '../server/metrics.ts';
import { startServer } from '../server/server.ts';
import type { Invocation } from './invocation.ts';
import { readConfig, type Setup, setUp } from './setup.ts';

/** A config outlasts any fault of Redis, but not an edit that is refused. */
const unlessRefused = (error: unknown): Promise<string[]> =>
  error instanceof UsageError ? Promise.reject(error) : Promise.resolve([]);

async function reload(
  invocation: Invocation,
  daemon: Daemon,
  metrics: Metrics,
  store: Store,
  { settings: first, services: { log, clock } }: Setup,
): Promise<void> {
  try {
    const settings = readConfig(invocation);
    const [before, after] = [first, settings].map(({ redis, server }) =>
      digestOf([{ ...redis, sources: undefined }, server.host, server.port]),
    );
    if (before !== after) log.warn('Changes to redis, data_dir, server.host and server.port need a restart.');
    for (const warning of settings.warnings) log.warn(warning);
    const notes = store.connected ? await previewEdits(settings, store, clock.now()).catch(unlessRefused) : [];
    for (const note of notes) log.warn(`The reload will do this: ${note}`);
    log.level = settings.logLevel;
    metrics.configure(settings);
    await daemon.reload(settings);
    daemon.reloadError = undefined;
    log.info('The config is reloaded.');
  } catch (error) {
    daemon.reloadError = invocation.secrets.scrub(messageOf(error));
    log.error(`The config was not reloaded, and the old one stays: ${messageOf(error)}`);
  }
}

/** Assembles the daemon, and runs it until the signal. `onReady` is told the console's address. */
export async function runDaemon(
  invocation: Invocation,
  onReady?: (address: string, store: Store) => void,
): Promise<void> {
  // A daemon may hold thousands of endpoints, and trades a little speed for a tighter heap.
  setFlagsFromString('--heap-growing-percent=30');
  // The first polls queue for long, from which V8 would learn to put every later poll's objects in the costly old
  // generation.
  setFlagsFromString('--no-allocation-site-pretenuring');
  const setup = setUp(invocation, true);
  const { settings, signal } = setup;
  const metrics = new Metrics();
  const services = { ...setup.services, observer: metrics };
  const { log } = services;
  metrics.configure(settings);
  for (const warning of settings.warnings) log.warn(warning);
  const store = await Store.open(settings.redis, log);
  try {
    const daemon = new Daemon(settings, store, services);
    process.on('SIGHUP', () => reload(invocation, daemon, metrics, store, setup));
    await store
      .connection(signal)
      .then(() => previewEdits(settings, store, services.clock.now()))
      .catch(unlessRefused);
    const server = await startServer({ daemon, store, services, signal }, metrics);
    const address = server.listeningOrigin;
    log.info(`The console is at ${address}`);
    if (!settings.server.token && !isLoopback(settings.server.host))
      log.warn('With no server.token, the console and /v1 are closed on this address.');
    onReady?.(address, store);
    await daemon.run(signal);
    await server.close();
    log.info('Stopped.');
  } finally {
    await store.close();
  }
}
