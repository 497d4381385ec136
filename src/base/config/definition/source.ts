import Type, { type Static } from 'typebox';
import { ROUTES } from '../layout.ts';
import { auth, tls } from './connection.ts';
import { endpoint } from './endpoint.ts';
import { choice, count, group, headers, NAMES, named, optional, settings, statuses, text } from './parts.ts';

const coordinates = (description: string) =>
  optional(Type.Unsafe<string | number[]>({ type: ['array', 'string'], items: { type: 'number' }, description }));

const windows = (description: string): Type.TArray<typeof window> => Type.Array(window, { description, default: [] });
const window = group(
  {
    days: optional(
      Type.Array(choice(['mon', 'tue', 'wed', 'thu', 'fri', 'sat', 'sun'], ''), {
        minItems: 1,
        description: 'Days on which the window starts. Left out: every day.',
      }),
    ),
    from: text('Local time, such as `"06:00"`.'),
    to: text('Local time. One that is not after `from` lies on the next day.'),
  },
  '',
);

const jsonLines = group(
  {
    pattern: optional(text('For any text log: a regular expression, whose groups are named as the keys below.')),
    time: optional(text('Expression for when the request ended.')),
    path: optional(text('Expression for its path.')),
    user_agent: optional(text('Expression for its user agent.')),
    status: optional(text('Expression for its HTTP status.')),
    duration_ms: optional(text('Expression for how long it took, in milliseconds.')),
    duration_s: optional(text('Or in seconds.')),
  },
  "nginx's `log_format` text, a pattern of Apache, Tomcat or gunicorn, or `iis`. For JSON lines or another text log, these keys.",
  { type: ['string', 'object'] },
);

const accessLog = group(
  {
    path: text(
      "The WMS's access log. It is followed through rotation. A `*` in the file's name stands for the newest that fits.",
    ),
    format: Type.Unsafe<string | Static<typeof jsonLines>>(jsonLines),
    scans: optional(
      text("Regular expression for the paths that count as the pickers'. Left out: all that are not ours."),
    ),
  },
  "Where the scanners' own latency is read, for `yield` and for `pickpace impact`.",
);

export const source = group(
  {
    base_url: optional(
      text("The WMS's address. Requests never leave its origin. A source that only takes imports needs none."),
    ),
    timezone: text("Zone of times without an offset, of schedules, and of velocity's days.", 'UTC'),
    api_timezone: optional(text("Zone of times without an offset, where the API's is not the warehouse's.")),
    auth: optional(auth),
    headers: headers('Headers of every request.'),
    tls: optional(tls),
    timeout: text('Deadline of a whole request, body included.', '15s'),
    max_body: text('Largest answer, after decompression.', '32MiB'),
    retry: settings(
      {
        attempts: count('Tries of one request.', 5, 1, 100),
        base: text('Bound of the first wait; it doubles, with full jitter.', '500ms'),
        max: text('Bound of any wait.', '60s'),
        statuses: statuses('Statuses that are tried again.', [408, 429, 500, 502, 503, 504]),
      },
      'Retries, and the spacing of the circuit breaker.',
    ),
    pacing: settings(
      {
        policy: choice(['yield', 'miad', 'fixed'], 'How the pace is chosen.', 'yield'),
        max_slowdown: optional(
          text("For `yield` and `pickpace impact`: how much slower the pickers' p95 may get. Default `10%`."),
        ),
        scan_time: optional(
          text("For `yield`: what a scanner's call takes when the WMS is calm. Left out: it is estimated."),
        ),
        access_log: optional(accessLog),
        group: optional(text('Sources with the same name here share one budget, over all replicas.')),
        pressure: optional(
          group(
            {
              url: text('Where to GET the signal, such as a Prometheus query.'),
              headers: headers('Headers of that request.'),
              value: text('Expression for a number in the answer.'),
              above: Type.Number({ description: 'While the number exceeds this, polls wait their `max_interval`.' }),
              every: text('How often it is read.', '2s'),
            },
            'For `yield`: an outside signal of load.',
          ),
        ),
        min_interval: text("Least time from the end of an endpoint's poll to the start of its next.", '2s'),
        max_interval: optional(text('Most time between polls. Default `300s`, or `min_interval` if that is longer.')),
        max_concurrency: count('Requests in flight to this WMS.', 1, 1, 256),
        max_rate: optional(text('Most requests in a period, such as `10/s`, evenly spaced.')),
        slow_above: text('Latency that counts as strain.', '800ms'),
        fast_below: text('For `miad`: latency below which the interval shrinks.', '200ms'),
        window: count('Latencies remembered for each endpoint.', 25, 1, 1000),
        batch_interval: text('Time between batch pulls while the WMS keeps failing.', '15m'),
      },
      'How hard the WMS is asked.',
    ),
    schedule: settings(
      {
        peak: windows('Low-priority endpoints wait.'),
        blackout: windows('Nothing is sent.'),
        maintenance: windows('Reconciliation jobs run only here.'),
      },
      "Windows of the week, in the source's time zone.",
    ),
    stream: settings(
      {
        retention: text('How long acknowledged entries stay.', '7d'),
        max_backlog: count('Polling waits while a reader is this many entries behind.', 1_000_000),
        max_dead: count('Dead letters kept. Past it the oldest are dropped, logged and counted.', 100_000),
      },
      'Bounds of the streams.',
    ),
    dedup: settings(
      { retention: text('A key unseen for this long is forgotten.', '90d') },
      'Bounds of the dedup state.',
    ),
    velocity: settings(
      {
        retention: text('Daily totals kept, counted back from the newest day that is not in the future.', '400d'),
        a: text('A SKU is A while those above it hold less than this share of picks.', '80%'),
        b: text('The same for B.', '95%'),
        x: Type.Number({ minimum: 0, description: 'A SKU is X up to this coefficient of variation.', default: 0.5 }),
        y: Type.Number({ minimum: 0, description: 'The same for Y.', default: 1 }),
        half_life: text("Age at which a day's picks count half in the score.", '7d'),
        owner: optional(
          text("Field of the record that names the stock's owner. Equal SKUs of two owners then stay apart."),
        ),
        tour: optional(
          text('Field of the record that the picks of one walk have in common: an order, a cart or a pick list.'),
        ),
        day_starts: text(
          'The local time at which a day begins. A day is named by the date on which it begins.',
          '00:00',
        ),
        layout: settings(
          {
            depot: coordinates('Where a tour starts and ends, as `[x, y]`. Default `[0, 0]`.'),
            cross_aisles: coordinates("Where pickers can change aisles. Default: the depot's `y` and the largest `y`."),
            aisles_along: optional(choice(['x', 'y'], 'The axis along which the aisles run. Default `y`.')),
            route: optional(choice([...ROUTES], 'How a tour is walked. Default `s-shape`.')),
          },
          'The floor, for `moves`. Its flags overrule these.',
        ),
        slots: optional(text('The slots file, a CSV or workbook, for moves in the console and without `--slots`.')),
        items: optional(text('The items file, for moves in the console and without `--items`.')),
      },
      'Cut-offs and bounds of velocity.',
    ),
    endpoints: named(endpoint, 'The queries against this WMS, by name.', { minProperties: 1, ...NAMES }),
  },
  '',
);

export type SourceFile = Static<typeof source>;
export type AccessLogFile = Static<typeof accessLog>;
export type WindowFile = Static<typeof window>;
