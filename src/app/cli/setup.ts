import { existsSync } from 'node:fs';
import { findTarget, loadSettings, loadSettingsToRead, type Target } from '../../base/config/load.ts';
import type { Endpoint, Settings, Source } from '../../base/config/settings.ts';
import { SYSTEM_CLOCK } from '../../base/support/clock.ts';
import { OperationalError, UsageError } from '../../base/support/errors.ts';
import { createLog } from '../../base/support/log.ts';
import { NO_OBSERVER } from '../../base/support/observer.ts';
import type { Services } from '../../base/support/services.ts';
import { SECOND } from '../../base/support/units.ts';
import { redisProblem } from '../../store/client.ts';
import { Store } from '../../store/store.ts';
import type { Invocation } from './invocation.ts';

export interface Setup {
  settings: Settings;
  services: Services;
  signal: AbortSignal;
}

export function readConfig({ configPath, secrets, offline }: Invocation): Settings {
  const settings = offline ? loadSettingsToRead(configPath) : loadSettings(configPath);
  for (const secret of settings.secrets) secrets.add(secret);
  return settings;
}

/** `polls`: the command keeps a log. Any other prints an answer, and only warnings beside it. */
export function setUp(invocation: Invocation, polls = false): Setup {
  const { secrets, signal } = invocation;
  const settings = readConfig(invocation);
  return {
    settings,
    services: {
      log: createLog(polls || settings.logLevel !== 'info' ? settings.logLevel : 'warn', secrets, !polls),
      secrets,
      observer: NO_OBSERVER,
      clock: SYSTEM_CLOCK,
    },
    signal,
  };
}

/** Runs `work` with Redis connected. */
export async function withStore<T>(
  { settings, services, signal }: Setup,
  work: (store: Store) => Promise<T>,
  patience?: number,
): Promise<T> {
  const store = await Store.open(settings.redis, services.log);
  try {
    await store.connection(signal, patience);
    return await work(store);
  } catch (error) {
    const problem = error instanceof OperationalError || error instanceof UsageError ? undefined : redisProblem(error);
    throw problem ? new OperationalError(`${problem}.`, { cause: error }) : error;
  } finally {
    await store.close();
  }
}

/** Runs `work` on the source, or the endpoint, that the command's first argument names. */
export function withTarget<T>(
  invocation: Invocation,
  work: (target: Target, store: Store, setup: Setup) => Promise<T>,
): Promise<T> {
  const setup = setUp(invocation);
  const target = findTarget(setup.settings.sources, invocation.args[0] ?? '');
  return withStore(setup, async (store) => {
    await store.source(target.source.name).checkFormat();
    return work(target, store, setup);
  });
}

export function findEndpoint({ sources }: Settings, text = ''): { source: Source; endpoint: Endpoint } {
  const { source, endpoint } = findTarget(sources, text);
  if (!endpoint) throw new UsageError(`Name an endpoint too, as in ${source.name}.${source.endpoints[0]?.name}.`);
  return { source, endpoint };
}

/**
 * For a command that can do without Redis: it waits little, and makes no data folder. Undefined where there is none.
 */
export async function withStoreIfThere<T>(setup: Setup, work: (store: Store) => Promise<T>): Promise<T | undefined> {
  const { topology } = setup.settings.redis;
  if (topology.kind !== 'embedded') return withStore(setup, work, SECOND / 2);
  return existsSync(topology.dataDir) ? withStore(setup, work) : undefined;
}
