import type { Endpoint, Source } from '../../base/config/settings.ts';
import { LocaleDetector } from '../../base/decode/spelling.ts';
import { EndpointMonitor } from '../../base/support/endpoint-monitor.ts';
import type { Services } from '../../base/support/services.ts';
import type { Committer } from '../../polling/ingest/commit.ts';
import { childrenOf } from '../../polling/ingest/replay.ts';
import { CheckpointWriter } from '../../polling/poller/checkpoint-writer.ts';
import type { Adoption } from '../../polling/poller/config-changes.ts';
import { EndpointPoller } from '../../polling/poller/endpoint-poller.ts';
import { EndpointReader } from '../../polling/poller/endpoint-reader.ts';
import { Pipeline } from '../../polling/records/pipeline.ts';
import { rereadChild } from '../../polling/repair/jobs.ts';
import { EndpointStore } from '../../polling/state/endpoint-store.ts';
import type { WmsClient } from '../../polling/wms/client.ts';
import { EndpointClient } from '../../polling/wms/endpoint-client.ts';
import type { Limiter } from '../../polling/wms/limiter.ts';
import { PageSize } from '../../polling/wms/paging/page-size.ts';
import type { Lease } from '../../store/lease.ts';

/** What the endpoints of one source share. A reload replaces `source`. */
export interface SharedParts {
  source: Source;
  services: Services;
  lease: Lease;
  client: WmsClient;
  limiter: Limiter;
  committer: Committer;
  pollers: ReadonlyMap<string, EndpointPoller>;
}

/** The one place that puts an endpoint's parts together. Each part gets only what it uses. */
export function assembleEndpoint(
  shared: SharedParts,
  endpoint: Endpoint,
  { checkpoint: adopted, notes }: Adoption,
): EndpointPoller {
  const { source, services, lease, committer } = shared;
  const { clock } = services;
  const monitor = new EndpointMonitor(services, { source: source.name, endpoint: endpoint.name });
  for (const note of notes) monitor.log.info(note);
  const limiter = shared.limiter.addEndpoint(endpoint, adopted.lane);
  const size = new PageSize(endpoint, adopted.pageSize, adopted.pageLengths);
  const store = new EndpointStore(lease, endpoint.name);
  const detector = new LocaleDetector(adopted.conventions);
  const checkpoint = new CheckpointWriter(adopted, { endpoint: endpoint.name, store, committer }, () => ({
    lane: limiter.state,
    pageSize: size.current === endpoint.paging.size ? undefined : size.current,
    pageLengths: size.lengths,
    conventions: detector.conventions,
  }));
  const children = (): string[] => childrenOf(shared.source, endpoint);
  const destination = {
    endpoint,
    pipeline: new Pipeline(endpoint, source.zone, adopted),
    detector,
    committer,
    store,
    monitor,
    clock,
    children,
    isConfigured: (name: string) => shared.source.endpoints.some((each) => each.name === name),
  };
  const client = new EndpointClient(endpoint, shared.client, limiter, monitor, clock);
  const lookedIn = (): EndpointPoller[] =>
    endpoint.lookups.flatMap((lookup) => shared.pollers.get(lookup.endpoint) ?? []);
  const reader = new EndpointReader({ source, destination, client, size, checkpoint });
  return new EndpointPoller(reader, limiter, {
    lookedIn,
    askAllParents: (list, signal) => rereadChild(reader, list, (name) => shared.pollers.get(name), signal),
  });
}
