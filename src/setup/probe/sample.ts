import type { Endpoint, Position, Source } from '../../base/config/settings.ts';
import type { Values } from '../../base/config/template.ts';
import { LocaleDetector } from '../../base/decode/spelling.ts';
import { serverTime } from '../../base/http/headers.ts';
import { RequestError } from '../../base/http/request-error.ts';
import { SYSTEM_CLOCK } from '../../base/support/clock.ts';
import type { Json } from '../../base/support/json.ts';
import type { Batch, RowId } from '../../polling/records/batch.ts';
import type { LookedUp, LookupReader } from '../../polling/records/lookups.ts';
import { Pipeline } from '../../polling/records/pipeline.ts';
import type { Bounds } from '../../polling/scan/range.ts';
import { ScanRange } from '../../polling/scan/range.ts';
import type { Page } from '../../polling/wms/page.ts';
import { PageSize } from '../../polling/wms/paging/page-size.ts';
import { Pager } from '../../polling/wms/paging/pager.ts';

/** A page, with each of its rows sent through the pipeline. */
export interface Sample {
  page: Page;
  rows: { raw: Json; batch: Batch }[];
  lookedUp: LookedUp | undefined;
  ids: RowId[];
}

export const isPage = (result: Page | RequestError | undefined): result is Page =>
  result !== undefined && !(result instanceof RequestError);
/** The first poll's start, or that of its last window, which is the likeliest to have rows. */
export function startOf({ incremental }: Endpoint): Position | undefined {
  if (!incremental) return undefined;
  const start = 'at' in incremental.start ? incremental.start.at : Date.now() - incremental.start.ago;
  return incremental.window ? Math.max(Number(start), Date.now() - incremental.lag - incremental.window) : start;
}

/** The values of a first request. */
export function firstValues(endpoint: Endpoint, source: Source, bounds: Bounds): Values {
  const range = new ScanRange({ endpoint, source, clock: SYSTEM_CLOCK }, bounds);
  return {
    ...range.values(bounds.since),
    ...new Pager(endpoint, source.baseUrl.origin, new PageSize(endpoint)).values(),
  };
}

export function sampleOf(page: Page, endpoint: Endpoint, source: Source, lookedUp?: LookedUp): Sample {
  const pipeline = new Pipeline(endpoint, source.zone);
  const detector = new LocaleDetector();
  pipeline.showSpelling(page.rows, page.spelling, detector);
  const reading = {
    spelling: { ...page.spelling, conventions: detector.conventions },
    now: serverTime(page.answer) ?? Date.now(),
    lookedUp,
  };
  const copies = structuredClone(page.rows);
  pipeline.redact(copies);
  const rows = copies.map((raw) => ({ raw, batch: pipeline.process([raw], reading) }));
  return { page, rows, lookedUp, ids: rows.flatMap(({ batch }) => batch.rows) };
}

/** The same, with what the rows look up. */
export async function joinedSampleOf(
  page: Page,
  endpoint: Endpoint,
  source: Source,
  read: LookupReader,
): Promise<Sample> {
  const pipeline = new Pipeline(endpoint, source.zone);
  const copies = structuredClone(page.rows);
  pipeline.redact(copies);
  return sampleOf(page, endpoint, source, await pipeline.lookUp(copies, read));
}
