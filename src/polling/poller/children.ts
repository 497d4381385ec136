import { isOutage } from '../../base/http/outcome.ts';
import { RequestError } from '../../base/http/request-error.ts';
import type { Json } from '../../base/support/json.ts';
import { CHILD_REQUEST } from '../ingest/replay.ts';
import type { Destination } from '../ingest/stream-writer.ts';
import { emptyBatch } from '../records/batch.ts';
import { attachParent } from '../records/pipeline.ts';
import type { ScannedPage } from '../scan/list.ts';
import { Scan } from '../scan/scan.ts';
import type { WaitingParent } from '../state/endpoint-store.ts';
import type { EndpointLimiter } from '../wms/limiter.ts';
import type { OpenList } from './endpoint-reader.ts';
import { storePages } from './store-pages.ts';

const MAX_TRIES = 10;
const OUTAGES_TO_STOP = 3;

/** This parent is not fetched again soon, so its list must be proven complete. */
export function pagesOfChild(list: OpenList, parent: Json): AsyncGenerator<ScannedPage> {
  const parse: OpenList['parse'] = (page, startsQuery) => {
    attachParent(page.rows, list.endpoint, parent);
    return list.parse(page, startsQuery);
  };
  return new Scan({ ...list, parse }, { parent, sorted: false }).readComplete();
}

function readChild(list: OpenList, parent: Json): Promise<RequestError | undefined> {
  return storePages(pagesOfChild(list, parent), list.writer).then(
    () => undefined,
    (error: unknown) => (error instanceof RequestError ? error : Promise.reject(error)),
  );
}

/** A gateway's error or no answer at all. It counts against a parent only if another parent's request succeeds. */
const isGeneral = ({ outcome, details }: RequestError): boolean => isOutage(outcome) && details.status !== 500;
const isBlameless = ({ outcome, details }: RequestError): boolean => outcome === 'throttled' || Boolean(details.signIn);

export const isParentsFault = (failure: RequestError): boolean => !isGeneral(failure) && !isBlameless(failure);

/** The polls of a child endpoint: its request, once for each parent that waits. */
export class ChildPoll {
  readonly #destination: Destination;
  readonly #limiter: Pick<EndpointLimiter, 'answers'>;
  #answersBefore = 0;

  constructor(destination: Destination, limiter: Pick<EndpointLimiter, 'answers'>) {
    this.#destination = destination;
    this.#limiter = limiter;
  }

  /** Throws the last failure. A failure counts against its parent only where the WMS was seen to work. */
  async run(list: OpenList): Promise<void> {
    const { endpoint, store, committer } = this.#destination;
    const failed: [WaitingParent, RequestError][] = [];
    let outagesInARow = 0;
    let siblingSucceeded = false;
    for await (const waiting of store.waitingParents()) {
      const failure = await readChild(list, JSON.parse(waiting.parent) as Json);
      await list.writer.flush();
      if (failure) failed.push([waiting, failure]);
      else await committer.save(endpoint.name, store.dequeueParent(waiting.id));
      siblingSucceeded ||= !failure;
      outagesInARow = failure && isOutage(failure.outcome) ? outagesInARow + 1 : 0;
      if (failure && (isBlameless(failure) || (isGeneral(failure) && outagesInARow >= OUTAGES_TO_STOP))) break;
    }
    const wmsAnswered = this.#limiter.answers() > this.#answersBefore;
    this.#answersBefore = this.#limiter.answers();
    for (const [waiting, failure] of failed) {
      const own = isGeneral(failure) ? siblingSucceeded : wmsAnswered || !isOutage(failure.outcome);
      await this.#putBack(list, waiting, failure, waiting.tries + Number(own && !isBlameless(failure)));
    }
    const [, last] = failed.at(-1) ?? [];
    if (last) throw last;
  }

  async #putBack(
    { writer }: OpenList,
    { id, parent }: WaitingParent,
    failure: RequestError,
    tries: number,
  ): Promise<void> {
    const { endpoint, store, committer, pipeline, monitor } = this.#destination;
    if (tries >= MAX_TRIES) {
      const message = `the request for this parent failed ${MAX_TRIES} times: ${monitor.scrub(failure.message)}`;
      const letter = pipeline.reject(JSON.parse(parent) as Json, [
        { field: 'root', message, validator: CHILD_REQUEST, expected: null },
      ]);
      await writer.commit(
        { ...emptyBatch(), records: [letter] },
        `${endpoint.request.method} ${endpoint.request.path}`,
      );
      await writer.flush();
    }
    await committer.save(endpoint.name, [
      ...store.dequeueParent(id),
      ...(tries < MAX_TRIES ? store.enqueueParent(parent, tries) : []),
    ]);
  }
}
