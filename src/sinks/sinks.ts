import type { SinkSettings } from '../base/config/settings.ts';
import type { Secrets } from '../base/support/secrets.ts';
import { fileSink } from './file.ts';
import type { Sink } from './sink.ts';
import { webhookSink } from './webhook.ts';

export interface OpenSink {
  settings: SinkSettings;
  sink: Sink;
}

async function create(settings: SinkSettings, secrets: Secrets): Promise<Sink> {
  switch (settings.type) {
    case 'kafka':
      return (await import('./kafka.ts')).kafkaSink(settings);
    case 'postgres':
      return (await import('./postgres.ts')).postgresSink(settings);
    case 'webhook':
      return webhookSink(settings, secrets);
    case 'file':
      return fileSink(settings.path);
  }
}

export const takes = (sink: SinkSettings, source: string): boolean => sink.sources?.includes(source) ?? true;

/** Opens the configured sinks, and takes over from `open` those that are unchanged. */
export function openSinks(configured: SinkSettings[], secrets: Secrets, open: OpenSink[] = []): Promise<OpenSink[]> {
  const same = (a: SinkSettings, b: SinkSettings): boolean => a.name === b.name && a.signature === b.signature;
  return Promise.all(
    configured.map(
      async (settings) =>
        open.find((other) => same(other.settings, settings)) ?? { settings, sink: await create(settings, secrets) },
    ),
  );
}

export async function closeSinks(sinks: OpenSink[]): Promise<void> {
  await Promise.all(sinks.map(({ sink }) => sink.close()));
}
