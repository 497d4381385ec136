import type { Endpoint } from '../../base/config/settings.ts';
import { RequestError } from '../../base/http/request-error.ts';
import { SYSTEM_CLOCK } from '../../base/support/clock.ts';
import { type Batch, emptyBatch } from '../../polling/records/batch.ts';
import { Scan, type ScanOptions } from '../../polling/scan/scan.ts';
import type { Page, PageRequest } from '../../polling/wms/page.ts';
import { PageSize } from '../../polling/wms/paging/page-size.ts';
import type { Prober } from './prober.ts';
import { isPage, type Sample, sampleOf } from './sample.ts';

class OutOfRequests extends Error {}

export interface ScanResult {
  /** The pages that had rows. */
  samples: Sample[];
  /** Whether the list ended within the bound. */
  ended: boolean;
  /** Why the list was not read to its end, or the request that failed. */
  fault: string | RequestError | undefined;
}

/** Scans as a poll does, but for a few requests only. `firstPage` stands in for the first of them. */
export async function boundedScan(
  prober: Prober,
  endpoint: Endpoint,
  options: ScanOptions,
  requests: number,
  firstPage?: Page,
): Promise<ScanResult> {
  const { source } = prober;
  const samples: Sample[] = [];
  let sent = 0;
  let allowed = requests;
  const fetch = async ({ values: valuesOf, link }: PageRequest): Promise<Page> => {
    if (sent++ >= allowed) throw new OutOfRequests();
    const values = valuesOf();
    const page = sent === 1 && firstPage ? firstPage : await prober.fetch(endpoint, values, { link, quiet: true });
    if (!isPage(page)) throw page ?? new OutOfRequests();
    // A scan may ask for an empty page twice before it believes it.
    if (page.rows.length === 0 && samples.length > 0) allowed = requests + 1;
    return page;
  };
  const parse = async (page: Page): Promise<Batch> => {
    const sample = sampleOf(page, endpoint, source);
    if (page.rows.length > 0) samples.push(sample);
    return { ...emptyBatch(), rows: sample.ids };
  };
  const scan = new Scan(
    { source, endpoint, size: new PageSize(endpoint), clock: SYSTEM_CLOCK, pages: { fetch }, parse },
    options,
  );
  let stop: unknown;
  try {
    for await (const _ of scan.read());
  } catch (error) {
    if (!(error instanceof RequestError || error instanceof OutOfRequests)) throw error;
    stop = error;
  }
  const failure = stop instanceof RequestError ? stop : undefined;
  return { samples, ended: !stop, fault: scan.verdict.state === 'refuted' ? scan.verdict.why : failure };
}
