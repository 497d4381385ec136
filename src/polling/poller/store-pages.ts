import type { StreamWriter } from '../ingest/stream-writer.ts';
import type { ScannedPage } from '../scan/list.ts';

/** Stores a scan's pages, for a caller that keeps no progress. */
export async function storePages(pages: AsyncIterable<ScannedPage>, writer: StreamWriter): Promise<void> {
  for await (const page of pages) {
    await writer.ready();
    await writer.write(page);
  }
  await writer.flush();
}
