import { parse } from 'yaml';
import { ConfigDocument } from '../../base/config/document.ts';
import { readSettings } from '../../base/config/load.ts';
import type { Endpoint, Source } from '../../base/config/settings.ts';
import { type Format, formatOf, isHtml, parseDocument } from '../../base/decode/document.ts';
import { FormatError } from '../../base/decode/limits.ts';
import { RequestError } from '../../base/http/request-error.ts';
import { type Quote, quoter, textOf, titleOf } from '../../base/http/status.ts';
import type { HttpResponse } from '../../base/http/transport.ts';
import { messageOf, OperationalError } from '../../base/support/errors.ts';
import type { Json, JsonObject } from '../../base/support/json.ts';
import type { Log } from '../../base/support/log.ts';
import type { Secrets } from '../../base/support/secrets.ts';
import { excerpt } from '../../base/support/text.ts';
import { SECOND } from '../../base/support/units.ts';
import { ignore, sleep } from '../../base/support/waiting.ts';
import { NO_TOKEN_STORE } from '../../polling/wms/auth/credentials.ts';
import { WmsClient } from '../../polling/wms/client.ts';
import { type Complaint, complaintIn } from '../../polling/wms/complaint.ts';
import type { Page } from '../../polling/wms/page.ts';
import { Prober } from '../probe/prober.ts';
import { isPage } from '../probe/sample.ts';
import type { Draft, Setting } from './draft.ts';
import { isOpenApi } from './openapi-document.ts';
import { longestList } from './shape.ts';

export const MAX_REQUESTS = 40;
/** The waits before a request that was throttled inside a 200 is sent again. */
const THROTTLED_RESTS = [2, 5, 15].map((seconds) => seconds * SECOND);

export interface Reply {
  answer: HttpResponse;
  url: URL;
  format: Format;
  document: Json;
}

/** Reaches every answer, whatever it holds. */
const ANY_ANSWER = { key: ['id'], schema: {} };

export function parseYaml(text: string): Json {
  try {
    return parse(text, { logLevel: 'error' }) as Json;
  } catch (error) {
    throw new FormatError(`it is neither JSON nor YAML (${excerpt(messageOf(error), 100)})`);
  }
}

function parseAny(answer: HttpResponse): Pick<Reply, 'format' | 'document'> {
  const text = textOf(answer).trim();
  if (isHtml(text))
    throw new FormatError(
      `it is an HTML page ("${excerpt(titleOf(text), 100)}"), so the address or the credentials may be wrong`,
    );
  if (text === '') return { format: 'json', document: [] };
  if (/^["']?(openapi|swagger)["']?: /m.test(text) && !text.startsWith('{'))
    return { format: 'json', document: parseYaml(text) };
  const format = /ndjson|jsonl/.test(answer.headers['content-type'] ?? '') ? 'ndjson' : formatOf(text);
  return { format, document: parseDocument(`${text}\n`, format, { wanted: [], warn: ignore }).document };
}

/** An empty list with a message beside it is an answer, unless the message speaks of throttling. */
function complaintOf({ document }: Reply): Complaint | undefined {
  const list = longestList(document);
  const complaint = complaintIn(document);
  const isFailure = (!list && !isOpenApi(document)) || (list?.rows.length === 0 && complaint?.setting === 'throttled');
  return isFailure ? complaint : undefined;
}

/** Sends the draft's request with some parameters changed: one at a time, far apart, and 40 at most. */
export class Asker {
  sent = 0;
  readonly prober: Prober;
  readonly #draft: Draft;
  readonly #client: WmsClient;
  readonly #signal: AbortSignal;
  readonly #quote: Quote;

  constructor(draft: Draft, tools: { secrets: Secrets; log: Log; signal: AbortSignal; onRequest(sent: number): void }) {
    this.#draft = draft;
    this.#signal = tools.signal;
    this.#quote = quoter(tools.secrets);
    const { source } = this.compile(draft.config(draft.request, ANY_ANSWER));
    this.#client = new WmsClient({ ...source, retry: { ...source.retry, attempts: 1 } }, tools.secrets, NO_TOKEN_STORE);
    const onRequest = (): void => {
      if (this.sent >= MAX_REQUESTS)
        throw new RequestError(`the limit of ${MAX_REQUESTS} requests is reached`, 'refused');
      tools.onRequest(++this.sent);
    };
    this.prober = new Prober(source, { ...tools, client: this.#client, onRequest });
  }

  compile(config: JsonObject): { source: Source; endpoint: Endpoint } {
    const [source] = readSettings(new ConfigDocument('the request', JSON.stringify(config)), this.#draft.variables)
      .sources as [Source];
    return { source, endpoint: source.endpoints[0] as Endpoint };
  }

  /** Throws where the request fails. */
  async demand(settings: Setting[] = []): Promise<Reply> {
    const reply = await this.#send(settings);
    if (reply instanceof Error) throw reply;
    return reply;
  }

  /** Undefined where the WMS refuses these parameters. */
  async ask(settings: Setting[]): Promise<Reply | undefined> {
    const reply = await this.#send(settings);
    return reply instanceof Error ? undefined : reply;
  }

  close(): Promise<void> {
    return this.#client.close();
  }

  /**
   * A failure inside a 200 is a refusal, and goes into the config. A throttled answer says nothing of the parameters.
   */
  async #send(settings: Setting[]): Promise<Reply | Error> {
    for (let tries = 0; ; tries++) {
      const rest = THROTTLED_RESTS[tries];
      const reply = await this.#sendOnce(settings);
      const complaint = reply instanceof Error ? undefined : complaintOf(reply);
      if (!complaint) return reply;
      this.#draft.signs[complaint.setting] ??= complaint.expression;
      const failure = new OperationalError(
        `The answer has no rows, and the WMS says: ${this.#quote(complaint.words)}. Nothing was written.`,
      );
      if (complaint.setting === 'error') return failure;
      if (rest === undefined) throw failure;
      await sleep(rest, this.#signal);
    }
  }

  async #sendOnce(settings: Setting[]): Promise<Reply | Error> {
    const { endpoint } = this.compile(this.#draft.config(this.#draft.requestWith(settings), ANY_ANSWER));
    const fetch = (): Promise<Page | RequestError | undefined> =>
      this.prober.fetch(endpoint, {}, { unread: true, quiet: true });
    const isBusy = (result: Page | RequestError | undefined): boolean =>
      !isPage(result) && result?.outcome !== 'refused' && result?.details.status !== 500;
    let page = await fetch();
    if (isBusy(page)) page = await fetch();
    // A trial that met a busy WMS says nothing about its parameters.
    if (!page || isBusy(page))
      throw new OperationalError(
        `${page instanceof Error ? page.message : 'The WMS has asked for a rest'}. Nothing was written.`,
      );
    if (!isPage(page)) return new OperationalError(`${page.message}. Nothing was written.`);
    if (page.answer.status === 201)
      throw new OperationalError('The WMS answered 201 Created, so this request changes it. It was not sent again.');
    try {
      return { answer: page.answer, url: page.url, ...parseAny(page.answer) };
    } catch (error) {
      if (error instanceof FormatError)
        return new OperationalError(`The answer cannot be read: ${error.message}. Nothing was written.`);
      throw error;
    }
  }
}
