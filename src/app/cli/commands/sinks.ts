import { messageOf, OperationalError, UsageError } from '../../../base/support/errors.ts';
import type { Json } from '../../../base/support/json.ts';
import { formatTable } from '../../../base/support/table.ts';
import { suggest } from '../../../base/support/text.ts';
import { plural } from '../../../base/support/units.ts';
import { SinkRefusal } from '../../../sinks/sink.ts';
import { dropSink, rewindSink, sinksOf } from '../../../sinks/sink-position.ts';
import { closeSinks, openSinks, takes } from '../../../sinks/sinks.ts';
import { UndeliveredStream } from '../../../sinks/undelivered.ts';
import type { SourceStore } from '../../../store/source-store.ts';
import type { Command } from '../invocation.ts';
import { remark, report } from '../output.ts';
import { withTarget } from '../setup.ts';

async function requirePosition(store: SourceStore, name: string): Promise<void> {
  const known = await sinksOf(store);
  if (!known.includes(name))
    throw new UsageError(`No sink "${name}" has a position in ${store.name}. ${suggest(name, known)}`);
}

export const drop: Command = (invocation) =>
  withTarget(invocation, async ({ source }, root, { settings }) => {
    const store = root.source(source.name);
    const name = invocation.args[1] ?? '';
    await requirePosition(store, name);
    if (settings.sinks.some((sink) => sink.name === name && takes(sink, source.name)))
      throw new UsageError(`The sink ${name} is still in the config. Take it out first.`);
    await dropSink(store, name);
    report(invocation.options.json, { dropped: name }, () => `The position of ${name} is dropped.`);
    return 0;
  });

export const rewind: Command = (invocation) =>
  withTarget({ ...invocation, offline: true }, async ({ source }, root) => {
    const store = root.source(source.name);
    const name = invocation.args[1] ?? '';
    await requirePosition(store, name);
    const trimmed = await rewindSink(store, name);
    const events = await store.recordCount();
    if (trimmed > 0)
      remark(`warning: ${plural(trimmed, 'older event')} have left the stream (stream.retention), and are not sent.`);
    report(
      invocation.options.json,
      { events, trimmed },
      () => `${name} gets the ${plural(events, 'event')} in the stream again, from the daemon or the next run.`,
    );
    return 0;
  });

export const list: Command<{ sink?: string; limit: number }> = (invocation) =>
  withTarget(invocation, async ({ source }, store) => {
    const { json, sink: only, limit } = invocation.options;
    const events: Record<'sink' | 'id' | 'endpoint' | 'key' | 'op' | 'error', string>[] = [];
    const data: Json[] = [];
    let total = 0;
    for await (const { sink, id, endpoint, key, op, error, data: text } of new UndeliveredStream(
      store.source(source.name),
    ).events(only)) {
      if (++total > limit) continue;
      events.push({ sink, id, endpoint, key, op, error });
      data.push(JSON.parse(text) as Json);
    }
    report(json, { total, events: events.map((event, at) => ({ ...event, data: data[at] })) }, () =>
      [
        total > 0 ? formatTable(['sink', 'id', 'endpoint', 'key', 'op', 'error'], events) : [],
        `${plural(total, 'undelivered event')}.`,
      ]
        .flat()
        .join('\n'),
    );
    return 0;
  });

export const resend: Command<{ sink?: string }> = (invocation) =>
  withTarget(invocation, async ({ source }, store, { settings, services, signal }) => {
    const stream = new UndeliveredStream(store.source(source.name));
    const sinks = await openSinks(settings.sinks, services.secrets);
    const result = { delivered: 0, still_undelivered: 0 };
    let cause = '';
    try {
      for await (const event of stream.events(invocation.options.sink)) {
        const sink = sinks.find(({ settings }) => settings.name === event.sink)?.sink;
        const error = await (
          sink?.deliver(source.name, [event], signal) ?? Promise.reject(new SinkRefusal('it is not in the config'))
        ).catch((error: unknown) => error);
        if (error && !(error instanceof SinkRefusal))
          throw new OperationalError(`The sink ${event.sink} failed: ${messageOf(error)}`);
        if (error) cause = services.secrets.scrub(` The last was refused by ${event.sink}: ${messageOf(error)}`);
        else await stream.remove([event.entry]);
        result[error ? 'still_undelivered' : 'delivered']++;
      }
    } finally {
      await closeSinks(sinks);
    }
    report(
      invocation.options.json,
      result,
      () => `${plural(result.delivered, 'event')} delivered, ${result.still_undelivered} left.${cause}`,
    );
    return result.still_undelivered > 0 ? 1 : 0;
  });

export const purge: Command<{ sink?: string }> = (invocation) =>
  withTarget(invocation, async ({ source }, store) => {
    const stream = new UndeliveredStream(store.source(source.name));
    const entries: string[] = [];
    for await (const { entry } of stream.events(invocation.options.sink)) entries.push(entry);
    await stream.remove(entries);
    report(
      invocation.options.json,
      { purged: entries.length },
      () => `${plural(entries.length, 'undelivered event')} removed.`,
    );
    return 0;
  });
