import Type, { type Static } from 'typebox';
import { request } from './connection.ts';
import {
  anyValue,
  choice,
  count,
  flag,
  group,
  kinds,
  list,
  named,
  optional,
  recordSchema,
  settings,
  statuses,
  text,
} from './parts.ts';

const size = optional(count('Rows to ask for, as `{{size}}`.', undefined, 1, 100_000));
const end = choice(
  ['empty_page', 'short_page'],
  'What ends a poll that has no `total`. Servers cap pages, so a short one is weak proof.',
  'empty_page',
);
const hasMore = optional(text('Expression that is false on the last page.'));

const paging = kinds(
  [
    group({ type: Type.Literal('none'), size }, ''),
    group(
      {
        type: Type.Literal('offset'),
        size,
        end,
        first: optional(count('Offset of the first row. Default 0.', undefined, 0)),
      },
      '',
    ),
    group({ type: Type.Literal('page'), size, end, first: count('Number of the first page.', 1, 0) }, ''),
    group(
      {
        type: Type.Literal('cursor'),
        size,
        next: text('Expression for the next cursor.'),
        has_more: hasMore,
        first: optional(
          Type.Unsafe<string | number>({
            type: ['string', 'number'],
            description: 'The first `{{cursor}}`, as in `id gt {{cursor}}`.',
          }),
        ),
      },
      '',
    ),
    group(
      {
        type: Type.Literal('link'),
        size,
        next: optional(
          text('Expression for the next URL. Left out: the `Link` header, or else the next link of OData.'),
        ),
        has_more: hasMore,
      },
      '',
    ),
  ],
  'How to get from page to page.',
  { default: { type: 'none' } },
);

const field = group(
  {
    from: optional(text('Expression on the raw record.')),
    type: optional(
      choice(
        ['string', 'integer', 'number', 'boolean', 'time'],
        'Conversion. One that would change the value makes the record invalid.',
      ),
    ),
    format: optional(text('For `time`: `iso`, `epoch_s`, `epoch_ms` or a pattern.')),
    decimal: optional(choice(['.', ','], 'The decimal mark of numbers that come as text.')),
    default: optional(anyValue('Used when `from` gives nothing.')),
    min: optional(Type.Number({ description: 'Smaller numbers become this.' })),
    max: optional(Type.Number({ description: 'Larger numbers become this.' })),
  },
  'An expression alone is short for `{ from: expression }`.',
  { type: ['string', 'object'] },
);

const response = settings(
  {
    format: choice(['json', 'ndjson', 'csv', 'xml'], 'Format of the body.', 'json'),
    encoding: optional(text('Encoding of the body, such as `gbk`. It overrules what the answer declares.')),
    separator: optional(text('For `csv`: the character between cells. Left out: it is detected.')),
    records: optional(text('Expression for the rows. Left out: the body is the array.')),
    total: optional(text('Expression for the number of rows that the query matches.')),
    error: optional(text('Expression that, when it gives something, fails the request with that text.')),
    expired: optional(text('Expression that, when true, counts the answer as a 401, so that Pickpace signs in again.')),
    throttled: optional(text('Expression that, when true, counts the answer as a 429.')),
    empty_status: statuses('Statuses that mean "no rows".', []),
  },
  'How to read the answer.',
);

const incremental = group(
  {
    field: optional(text('Field of the mapped record that says when it changed.')),
    token: optional(
      text("In place of `field`: expression on a poll's last page for the next `{{since}}`, or for a delta link."),
    ),
    expired: optional(
      text(
        'Beside `token`: expression on an answer of any status. Where it is true, the token is dropped, as on a 410.',
      ),
    ),
    start: optional(
      Type.Unsafe<string | number>({
        type: ['string', 'number'],
        description: "The first poll's `{{since}}`: a time, or a span before now. Default `-7d`, or 0 for `number`.",
      }),
    ),
    lookback: optional(
      Type.Unsafe<string | number>({
        type: ['string', 'integer'],
        description: 'How far before the watermark each poll starts. Default `5m`; for `number` a count, default 0.',
      }),
    ),
    format: text(
      'How `{{since}}` and `{{until}}` are written: `iso`, `epoch_s`, `epoch_ms`, `number` or a pattern.',
      'iso',
    ),
    sorted: flag(
      'Promises oldest-first order, so that a long poll is cheaper and resumes where it failed. It is checked.',
    ),
    window: optional(
      text('The longest range that one query may span, such as `1d`. The request must use `{{until}}`.'),
    ),
    lag: optional(text('`{{until}}` is this long before now.')),
  },
  'Read only what changed.',
);

const rule = group(
  {
    check: text('Expression on the mapped record that must be true.'),
    field: text('Field to blame.', 'root'),
    message: optional(text('What the dead letter says.')),
  },
  '',
);

const lookup = group(
  {
    endpoint: text('The endpoint to look in.'),
    key: Type.Unsafe<string | string[]>({
      type: ['string', 'array'],
      items: { type: 'string' },
      description:
        "Expression on the raw record for that endpoint's key; a list of them where the key has several fields.",
    }),
  },
  '',
);

export const endpoint = group(
  {
    priority: choice(['high', 'normal', 'low'], 'Share of a short budget. `low` also waits out the peak.', 'normal'),
    pacing: settings(
      {
        min_interval: optional(text("In place of the source's.")),
        max_interval: optional(text("In place of the source's.")),
      },
      'Intervals of this endpoint.',
    ),
    was: optional(
      text(
        'Its name before a renaming, so that its state is carried over. Its own name says that it is a new endpoint.',
      ),
    ),
    parent: optional(text('Run the request once for each new or changed record of this endpoint.')),
    request: optional({
      ...request,
      description: 'The request. Placeholders work at any depth. Left out: the endpoint only takes imports.',
    }),
    response,
    paging,
    incremental: optional(incremental),
    redact: named(
      choice(['hash', 'drop', 'mask'], ''),
      'Dotted paths in the raw record, each with `hash`, `drop` or `mask`.',
      {
        default: {},
      },
    ),
    explode: optional(
      Type.Unsafe<string | string[]>({
        type: ['string', 'array'],
        items: { type: 'string' },
        description: 'Expression for a list whose items become records; a list of them goes down several levels.',
      }),
    ),
    lookup: optional(named(lookup, 'Records of other endpoints, which `where` and `fields` read as `_lookup.NAME`.')),
    deleted: optional(
      text('Expression on the raw record, read before `where`. Where it is true, a published key gets a `delete`.'),
    ),
    where: optional(text('Expression on the raw record that must be true for it to go on.')),
    fields: optional(
      named(
        Type.Unsafe<string | Static<typeof field>>(field),
        'The record to publish. Left out: the record as it came.',
        {
          minProperties: 1,
        },
      ),
    ),
    key: list('The fields that identify a record.'),
    schema: recordSchema('`pick`, `stock`, `inventory-update`, the path of a JSON Schema, or a schema inline.'),
    warn_schema: optional(recordSchema('A second schema, whose errors are logged and counted but stop nothing.')),
    rules: Type.Array(rule, { description: 'Checks across fields.', default: [] }),
    strip_unknown: flag("Drop properties that the schema's `properties` do not name."),
    max_invalid: text('Share of invalid records above which a poll fails validation.', '15%'),
    quarantine: flag(
      'Hold each poll back until it ends, and dead-letter all that is new in it when it is over `max_invalid`.',
    ),
    reconcile: settings(
      {
        every: optional(text('Reread and replay dead letters this often.')),
        defaults: named(anyValue(''), 'Values for fields that a replayed dead letter lacks.', { default: {} }),
        max_retries: count('A job leaves alone a dead letter that has been replayed this often.', 5, 0),
      },
      'Scheduled repair.',
    ),
    deletes: Type.Unsafe<boolean | { within: string[] }>(
      group(
        {
          within: list(
            'Beside `explode`: the fields that name the row. A record that the row no longer holds gets a `delete`.',
          ),
        },
        '`true` publishes a `delete` for a key that two complete polls in a row lack.',
        { type: ['boolean', 'object'], default: false },
      ),
    ),
    velocity: optional(choice(['picks', 'counters', 'stock'], 'What these records mean for velocity.')),
  },
  '',
);

export type EndpointFile = Static<typeof endpoint>;
export type FieldFile = Static<typeof field>;
