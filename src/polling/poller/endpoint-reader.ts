import type { Position, Source } from '../../base/config/settings.ts';
import { KeyDefinition } from '../../base/support/fingerprint.ts';
import { formatDuration, MINUTE, SECOND } from '../../base/support/units.ts';
import { QuarantineWriter } from '../ingest/quarantine.ts';
import { type Destination, StreamWriter, type WriterOptions } from '../ingest/stream-writer.ts';
import type { List } from '../scan/list.ts';
import type { CountedPages, EndpointClient } from '../wms/endpoint-client.ts';
import type { PageSize } from '../wms/paging/page-size.ts';
import type { CheckpointWriter } from './checkpoint-writer.ts';

const DEFAULT_REPLICA_LAG_MS = 5 * MINUTE;

/** A list whose writer can be asked what became of its rows. */
export type OpenList = List & { writer: StreamWriter; pages: CountedPages; openedAt: number };

export interface ReadOptions extends Partial<WriterOptions> {
  purpose: 'poll' | 'job';
  quarantine?: boolean;
  size?: PageSize | undefined;
}

/** Joins an endpoint's pages to its stream, for a poll or a job to scan. */
export class EndpointReader {
  readonly source: Pick<Source, 'baseUrl' | 'zone' | 'dedupRetention' | 'retry' | 'signature' | 'schedule'>;
  readonly destination: Destination;
  readonly client: EndpointClient;
  readonly size: PageSize;
  readonly checkpoint: CheckpointWriter;

  constructor(parts: Pick<EndpointReader, 'source' | 'destination' | 'client' | 'size' | 'checkpoint'>) {
    ({
      source: this.source,
      destination: this.destination,
      client: this.client,
      size: this.size,
      checkpoint: this.checkpoint,
    } = parts);
  }

  /** Whether `incremental.sorted` is promised, and has not lately been found untrue. */
  get sorted(): boolean {
    const { endpoint, clock } = this.destination;
    return Boolean(endpoint.incremental?.sorted) && clock.now() > (this.checkpoint.current.unsortedUntil ?? 0);
  }

  /** See CommitFacts. A replica of the WMS is taken to lag by no more than the lookback. */
  outranksAfter(): number {
    const { endpoint, clock } = this.destination;
    const { format, lookback = 0 } = endpoint.incremental ?? {};
    const lag = format === 'number' || lookback === 0 ? DEFAULT_REPLICA_LAG_MS : lookback + SECOND;
    return Math.floor(
      Math.max(clock.now() - lag, Math.min(clock.now(), this.checkpoint.current.renumberedAt ?? 0)) / SECOND,
    );
  }

  open({ purpose, quarantine, size = this.size, ...options }: ReadOptions, signal: AbortSignal): OpenList {
    const { source, destination } = this;
    const { endpoint, clock } = destination;
    const { round, formerKey, origin } = this.checkpoint.current;
    const Writer = quarantine ? QuarantineWriter : StreamWriter;
    const writer = new Writer(destination, {
      round,
      formerKey: formerKey && new KeyDefinition(origin ?? endpoint.name, formerKey.fields),
      outranksAfter: () => this.outranksAfter(),
      ...options,
    });
    const pages = this.client.pagesFor(purpose, writer.poll, signal);
    return {
      source,
      endpoint,
      size,
      clock,
      writer,
      pages,
      openedAt: clock.now(),
      parse: (page, startsQuery) => writer.parse(page, startsQuery),
    };
  }

  warnOfForgottenKeys(since: Position | undefined): void {
    const { endpoint, clock, monitor } = this.destination;
    const { dedupRetention } = this.source;
    if (endpoint.incremental?.format === 'number' || since === undefined || since >= clock.now() - dedupRetention)
      return;
    monitor.warnOnce(
      'retention',
      `This read goes back further than dedup.retention (${formatDuration(dedupRetention)}), so it may publish forgotten records again.`,
    );
  }
}
