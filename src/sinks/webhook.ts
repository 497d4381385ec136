import { createHmac } from 'node:crypto';
import type { WebhookSettings } from '../base/config/settings.ts';
import { quoter, statusError } from '../base/http/status.ts';
import { Transport } from '../base/http/transport.ts';
import type { Secrets } from '../base/support/secrets.ts';
import { MEBIBYTE, SECOND } from '../base/support/units.ts';
import type { RecordEntry } from '../store/streams.ts';
import { eventText, type Sink, SinkRefusal } from './sink.ts';

/** Statuses that speak of what was sent, not of the receiver or the sender. */
const ABOUT_CONTENT = [400, 409, 412, 413, 422];

/** The time is signed too, so that a receiver can refuse an old post that is sent again. */
function signature(secret: string, body: string): string {
  const time = Math.floor(Date.now() / SECOND);
  return `t=${time},sha256=${createHmac('sha256', secret).update(`${time}.${body}`).digest('hex')}`;
}

export function webhookSink(settings: WebhookSettings, secrets: Secrets): Sink {
  const transport = new Transport({ tls: settings.tls, timeout: settings.timeout, maxBody: 32 * MEBIBYTE });
  const own = Object.fromEntries(
    Object.entries(settings.headers).map(([name, value]) => [name.toLowerCase(), String(value)]),
  );
  const deliver = async (source: string, entries: RecordEntry[], signal: AbortSignal): Promise<void> => {
    const body = `[${entries.map((entry) => eventText(source, entry)).join(',')}]`;
    const headers = {
      'content-type': 'application/json',
      ...own,
      ...(settings.secret && { 'x-pickpace-signature': signature(settings.secret, body) }),
    };
    const answer = await transport.send({ method: 'POST', url: new URL(settings.url), headers, body }, signal);
    if (answer.status === 413 && entries.length > 1) {
      await deliver(source, entries.slice(0, entries.length >> 1), signal);
      await deliver(source, entries.slice(entries.length >> 1), signal);
    } else if (answer.status >= 300) {
      const { status } = answer;
      const error = statusError(answer, [], ABOUT_CONTENT.includes(status) ? quoter(secrets) : () => '', {});
      throw ABOUT_CONTENT.includes(status) || status === 500 ? new SinkRefusal(error.message, status === 500) : error;
    }
  };
  return { deliver, close: () => transport.close() };
}
