import { SECOND } from '../../src/base/support/units.ts';
import { NO_REPLY, reply } from '../../test/helpers/wms.ts';
import { GeneratedList } from '../lists/generated-list.ts';
import { drawTraits, endpointFor } from '../lists/traits.ts';

const HOT_ROWS = 12;
const LOOKBACK = SECOND;
/** Bad answers that could pass for the end of the list. Asking twice sees through one, so they are kept apart. */
const FALSE_ENDS = ['202', '204', 'empty_status', 'empty list', 'error inside'];
const FALSE_END_SPACING = 12;

/** The first list of this seed that an honest config, or one that wrongly promises order, can read completely. */
export function drawReadable(random, wanted = () => true) {
  for (;;) {
    const traits = drawTraits(random);
    const readable =
      !traits.unstableTies && (!traits.slip || traits.slip.startsWith('sorted')) && traits.paging !== 'scroll';
    if (readable && traits.rows > 100 && !traits.xml && wanted(traits)) return traits;
  }
}

const FAULTS = {
  reset: ({ response }) => {
    response.destroy();
    return NO_REPLY;
  },
  stall: ({ response }) => {
    response.write('{"rows":[');
    return NO_REPLY;
  },
  truncation: (_, body) => reply(200, JSON.stringify(body).slice(0, -20)),
  'cut connection': ({ response }, body) => {
    response.writeHead(200, { 'content-length': 1e6 }).write(JSON.stringify(body), () => response.destroy());
    return NO_REPLY;
  },
  throttling: () => reply(429),
  overload: () => reply(503),
  'login page': () => reply(200, '<html><title>Sign in</title></html>'),
};

/** A generated list over HTTP, whose rows keep changing and whose answers fail at random. */
export class ChaoticWms {
  faultRate = 0;
  /** Called with each request before it is answered, once the answer is fixed. It gets the rows of that answer. */
  beforeAnswer;
  #falseEndAt = -Infinity;

  constructor(traits, random) {
    const extras = (id) => ({
      pick_count: random() < 0.03 ? -1 : 1 + Math.floor(random() * 4),
      state: id % 17 === 0 ? 'open' : 'done',
    });
    this.list = new GeneratedList(traits, random, { now: Date.now, lookback: LOOKBACK / 2, extras });
    this.endpoint = endpointFor(traits, { start: this.list.start, lookback: LOOKBACK });
  }

  /** Adds, changes or archives one row. `mostRows` bounds the data. */
  change(mostRows = Infinity) {
    const { list } = this;
    const kinds = list.rows.size < mostRows ? ['edit', 'edit', 'edit', 'insert', 'late commit', 'archive'] : ['edit'];
    const ids = [...list.rows.keys()];
    list.change(list.oneOf(kinds), list.oneOf(list.chance(0.3) ? ids.slice(0, HOT_ROWS) : ids));
  }

  async answer(request) {
    const { list } = this;
    const faulty = list.chance(this.faultRate);
    const falseEnd = faulty && list.chance(0.5) && request.n > this.#falseEndAt + FALSE_END_SPACING;
    if (falseEnd) this.#falseEndAt = request.n;
    const { status, body, headers } = list.answer(request.query, falseEnd && list.oneOf(FALSE_ENDS));
    const document = JSON.parse(body || '{}');
    await this.beforeAnswer?.(request, document.rows ?? []);
    await new Promise((done) => setTimeout(done, list.between(0, 10)));
    return faulty && !falseEnd ? list.oneOf(Object.values(FAULTS))(request, document) : reply(status, body, headers);
  }
}
