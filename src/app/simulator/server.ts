import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { JsonObject } from '../../base/support/json.ts';
import { clamp, seededRandom } from '../../base/support/numbers.ts';
import { MINUTE } from '../../base/support/units.ts';
import { Shift } from './shift.ts';
import { type Dated, slotsCsv, Warehouse } from './warehouse.ts';

const REQUEST_MS = 60;
const ROW_MS = 0.03;
const MAX_PAGE_ROWS = 2000;
const SCANNER_CALLS_PER_PICK = 40;

export interface Simulator {
  port: number;
  phase(): string;
  close(): void;
}

function changedSince(rows: Dated[], query: URLSearchParams): { count: number; results: JsonObject[] } {
  const since = Date.parse(query.get('since') ?? '') || 0;
  const first = rows.findLastIndex(({ at }) => at < since) + 1;
  const from = first + Math.max(0, Number(query.get('offset')) || 0);
  const size = clamp(Number(query.get('limit')) || 100, 1, MAX_PAGE_ROWS);
  return { count: rows.length - first, results: rows.slice(from, from + size).map(({ row }) => row) };
}

/** A WMS whose API shares its workers with the pickers, and so slows down as the shift gets busy. */
export async function startSimulator(host: string, port: number): Promise<Simulator> {
  const random = seededRandom(2);
  const warehouse = new Warehouse(Date.now());
  const shift = new Shift(Date.now(), random);
  const answerTo = ({ pathname, searchParams }: URL, now: number): { results: JsonObject[] } | undefined => {
    if (pathname === '/picks') return changedSince(warehouse.picks, searchParams);
    if (pathname === '/stock') return changedSince(warehouse.stock, searchParams);
    if (pathname === '/lots') return changedSince(warehouse.lots, searchParams);
    const wave = Math.floor(now / MINUTE);
    return pathname === '/waves'
      ? { results: ['done', 'picking', 'planned'].map((state, at) => ({ id: wave + at, state })) }
      : undefined;
  };
  const server = createServer((request, response) => {
    const now = Date.now();
    for (const at of shift.advance(now)) if (random() < 1 / SCANNER_CALLS_PER_PICK) warehouse.pick(at);
    const url = URL.parse(request.url ?? '', 'http://wms');
    if (url?.pathname === '/slots.csv') return void response.end(slotsCsv());
    const answer = url && answerTo(url, now);
    const cost = REQUEST_MS * (0.9 + 0.2 * random()) + ROW_MS * (answer?.results.length ?? 0);
    const send = (): unknown =>
      response
        .writeHead(answer ? 200 : 404, { 'content-type': 'application/json' })
        .end(JSON.stringify(answer ?? { error: 'not found' }));
    setTimeout(send, shift.serve(now, cost));
  });
  await once(server.listen(port, host), 'listening');
  return {
    port: (server.address() as AddressInfo).port,
    phase: () => shift.phaseAt(Date.now()).name,
    close: () => server.close().closeAllConnections(),
  };
}
