import { LocaleDetector } from '../../src/base/decode/spelling.ts';
import { RequestError } from '../../src/base/http/request-error.ts';
import { StreamWriter } from '../../src/polling/ingest/stream-writer.ts';
import { CheckpointWriter } from '../../src/polling/poller/checkpoint-writer.ts';
import { adoptAll } from '../../src/polling/poller/config-changes.ts';
import { EndpointReader } from '../../src/polling/poller/endpoint-reader.ts';
import { ListPoll } from '../../src/polling/poller/poll.ts';
import { Pipeline } from '../../src/polling/records/pipeline.ts';
import { readPage } from '../../src/polling/wms/page.ts';
import { PageSize } from '../../src/polling/wms/paging/page-size.ts';
import { buildRequest } from '../../src/polling/wms/request.ts';

const ATTEMPTS = 2;
const nothing = () => {};

/** Stands in for Redis: the last published text of each key, and the round in which each was listed. */
class MemoryWriter extends StreamWriter {
  begin({ records, filtered }) {
    const { store } = this.destination;
    this.counts.received += records.length + filtered;
    for (const { kind, key, text, fingerprint } of records) {
      if (kind === 'delete') {
        store.deleted.push(key);
        store.listed.delete(key);
      } else {
        store.published.set(key, JSON.parse(text));
        store.listed.set(key, { key, fingerprint, data: '{}', round: this.options.round });
      }
    }
  }
}

/** The production poll, scan, pager and pipeline of one endpoint, with no Redis and no sockets. `send(query)` answers a request. */
export function pollerInMemory(source, clock, send, { interval = 0, maxRows } = {}) {
  const [endpoint] = source.endpoints;
  const store = {
    published: new Map(),
    listed: new Map(),
    deleted: [],
    checkpointWrite: () => [],
    async *listedKeys() {
      yield [...this.listed.values()];
    },
  };
  const committer = { hasRoom: true, save: async () => {} };
  const monitor = { warnOnce: nothing, time: nothing, labels: { source: source.name, endpoint: endpoint.name } };
  const destination = {
    endpoint,
    pipeline: new Pipeline(endpoint, source.zone),
    committer,
    store,
    monitor,
    clock,
    detector: new LocaleDetector(),
  };
  const [adoption] = adoptAll(
    source,
    { checkpoints: new Map(), counted: new Set(), lastEntry: '0-0' },
    clock.now(),
  ).values();
  const checkpoint = new CheckpointWriter(adoption.checkpoint, { store, committer }, nothing);
  const size = new PageSize(endpoint);
  const listPoll = new ListPoll(new EndpointReader({ source, destination, client: {}, size, checkpoint }), {
    onOverload: nothing,
    interval: () => interval,
  });

  async function fetch({ values, link }) {
    for (let attempt = 1; ; attempt++) {
      const request = buildRequest(source.baseUrl, {}, endpoint.request, values());
      request.url = link ?? request.url;
      const sentAt = clock.now();
      const { body, ...rest } = send(Object.fromEntries(request.url.searchParams));
      const answer = { ...rest, body: Buffer.from(body), latency: clock.now() - sentAt, receivedAt: clock.now() };
      try {
        return { ...readPage(answer, request, endpoint, source.retry.statuses, String), retried: attempt > 1 };
      } catch (error) {
        if (!error.details?.retry || attempt === ATTEMPTS) throw error;
      }
    }
  }

  /** Returns why the poll failed, if it did. */
  async function poll() {
    const writer = new MemoryWriter(destination, { round: checkpoint.current.round });
    const parse = (page, startsQuery) => writer.parse(page, startsQuery);
    try {
      await listPoll.run({ source, endpoint, size, clock, writer, pages: { fetch }, parse, maxRows });
    } catch (error) {
      if (error instanceof RequestError) return error.message;
      throw error;
    }
  }
  return { poll, store, checkpoint };
}
