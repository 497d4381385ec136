import { createRequire } from 'node:module';
import kafkajs, { type Message, type Producer, type SASLOptions } from 'kafkajs';
import type { KafkaSettings } from '../base/config/settings.ts';
import { messageOf } from '../base/support/errors.ts';
import { asText, fieldOf, type Json } from '../base/support/json.ts';
import { SECOND } from '../base/support/units.ts';
import { ignore, Queue, rest, unlessAborted } from '../base/support/waiting.ts';
import type { RecordEntry } from '../store/streams.ts';
import { eventText, type Sink, SinkRefusal } from './sink.ts';

// A broker's default limit for one batch is about a million bytes.
const MAX_BYTES = 900_000;

/**
 * Enough for a leader to move, or a topic to be made. After that the sink counts as failing, and is tried again later.
 */
const TRIES = 3;
const ABOUT_CONTENT = ['MESSAGE_TOO_LARGE', 'RECORD_LIST_TOO_LARGE', 'INVALID_RECORD'];

interface RequestQueue {
  pending: unknown[];
  scheduleCheckPendingRequests(): void;
}

// With nothing pending, kafkajs 2.2.4 looks for pending requests every millisecond. package.json pins that version.
const { prototype } = createRequire(import.meta.url)('kafkajs/src/network/requestQueue') as { prototype: RequestQueue };
const { scheduleCheckPendingRequests } = prototype;
prototype.scheduleCheckPendingRequests = function (this: RequestQueue): void {
  if (this.pending.length > 0) scheduleCheckPendingRequests.call(this);
};

function bySize(messages: Message[]): Message[][] {
  const batches: Message[][] = [];
  let bytes = Infinity;
  for (const message of messages) {
    const size = Buffer.byteLength(message.value ?? '') + (message.key?.length ?? 0) + 32;
    if (bytes + size > MAX_BYTES) {
      bytes = 0;
      batches.push([]);
    }
    batches.at(-1)?.push(message);
    bytes += size;
  }
  return batches;
}

export function kafkaSink({ brokers, topic, partition_by: field, compact, tls, sasl }: KafkaSettings): Sink {
  const { ConfigResourceTypes, Kafka, logLevel, Partitioners } = kafkajs;
  const kafka = new Kafka({
    clientId: 'pickpace',
    brokers,
    ssl: tls,
    sasl: sasl as SASLOptions | undefined,
    logLevel: logLevel.NOTHING,
    connectionTimeout: 5 * SECOND,
    // Its own retry skips a broker that has answered, even one that now leads the refused partition, and so drops
    // messages.
    retry: { retries: 0 },
  });
  const sends = new Queue();
  let producer: Producer | undefined;
  const disconnect = async (): Promise<void> => {
    await producer?.disconnect().catch(ignore);
    producer = undefined;
  };
  const keyOf = ({ key, data, last = '{}' }: RecordEntry): string =>
    asText(
      (field ? (fieldOf(JSON.parse(data) as Json, field) ?? fieldOf(JSON.parse(last) as Json, field)) : undefined) ??
        key,
    );
  const messageFor = (source: string, entry: RecordEntry): Message => {
    if (!compact) return { key: keyOf(entry), value: eventText(source, entry) };
    return {
      key: JSON.stringify([source, entry.endpoint, entry.key]),
      value: entry.op === 'delete' ? null : eventText(source, entry),
    };
  };
  const send = async (messages: Message[], signal: AbortSignal): Promise<void> => {
    for (let tries = 1; ; tries++) {
      signal.throwIfAborted();
      try {
        if (!producer) {
          // Java's partitioner, so that a key lands where other producers put it.
          producer = kafka.producer({ createPartitioner: Partitioners.DefaultPartitioner, retry: { retries: 0 } });
          await producer.connect();
        }
        return void (await producer.send({ topic, messages, acks: -1 }));
      } catch (error) {
        // Disconnecting waits for requests in flight, so none lands after the retry, and makes the retry look the
        // leaders up again.
        await disconnect();
        const { type } = ((error as Error).cause ?? error) as { type?: string };
        if (ABOUT_CONTENT.includes(type ?? '')) throw new SinkRefusal(messageOf(error));
        if (tries === TRIES) throw error;
        await rest(100 * tries, signal);
      }
    }
  };
  const deliver = async (source: string, entries: RecordEntry[], signal: AbortSignal): Promise<void> => {
    for (const messages of bySize(entries.map((entry) => messageFor(source, entry)))) await send(messages, signal);
  };
  const cleanupPolicy = async (): Promise<string> => {
    const admin = kafka.admin({ retry: { retries: 0 } });
    try {
      await admin.connect();
      const resources = [{ type: ConfigResourceTypes.TOPIC, name: topic, configNames: ['cleanup.policy'] }];
      const described = await admin.describeConfigs({ resources, includeSynonyms: false });
      return described.resources[0]?.configEntries[0]?.configValue ?? '';
    } finally {
      await admin.disconnect();
    }
  };
  return {
    deliver: (source, entries, signal) =>
      unlessAborted(
        sends.run(() => deliver(source, entries, signal)),
        signal,
      ),
    async risk() {
      // A user who may only write is not told the topic's settings.
      const isCompacted = !compact && (await cleanupPolicy().catch(() => '')).includes('compact');
      const loss = field
        ? `keeps only one record for each ${field}`
        : 'takes equal keys of two endpoints for one record, and keeps deletes';
      return isCompacted
        ? `The topic ${topic} is compacted, so Kafka ${loss}. Set compact: true on the sink.`
        : undefined;
    },
    close: disconnect,
  };
}
