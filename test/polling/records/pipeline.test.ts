import { expect, test } from 'vitest';
import { Pipeline } from '../../../src/polling/records/pipeline.ts';
import { sourceWith } from '../../helpers/settings.ts';
import { pick } from '../../helpers/wms.ts';

/** Each row's record, or its errors as "field validator". */
function run(rows, settings, spelling = { allText: false }) {
  const source = sourceWith({ schema: {}, ...settings }, {}, { redaction_key: 'sixteen characters' });
  const pipeline = new Pipeline(source.endpoints[0], source.zone);
  pipeline.redact(rows);
  const { records } = pipeline.process(rows, { spelling, now: Date.now() });
  return records.map(({ kind, text, note }) =>
    kind === 'valid'
      ? JSON.parse(text)
      : JSON.parse(note.errors).map(({ field, validator }) => `${field} ${validator}`),
  );
}

const REFUSED = Symbol('refused');

test.for([
  [{ type: 'integer' }, '3.000', 3],
  [{ type: 'integer' }, '10.5', REFUSED],
  [{ type: 'integer' }, '12 boxes', REFUSED],
  [{ type: 'integer' }, '340123450000000017', '340123450000000017'],
  [{ type: 'number' }, '1.234,5', 1234.5],
  [{ type: 'number', decimal: ',' }, '1,234', 1.234],
  [{ type: 'string' }, 1007, '1007'],
  [{ type: 'string' }, { a: 1 }, REFUSED],
  [{ type: 'boolean' }, 'TRUE', true],
  [{ type: 'boolean' }, 2, REFUSED],
  [{ type: 'time' }, '03/04/2026', REFUSED],
  [{ type: 'number', min: 0, max: 10 }, 11, 10],
  [{ default: 5 }, null, 5],
  [{ default: 5 }, 0, 0],
])('%o turns %o into %s', ([field, value, expected]) => {
  const [result] = run([{ id: 1, value }], { fields: { id: 'id', out: { from: 'value', ...field } } });
  expect(result).toEqual(expected === REFUSED ? ['out convert'] : { id: 1, out: expected });
});

test('a bad record gets every error, each at its own field', () => {
  const row = {
    sku_id: 'a b',
    location_path: ['A', ''],
    on_hand_qty: 1.5,
    velocity_score: 1001,
    timestamp: '2026-02-30T00:00:00Z',
    extra: 1,
  };
  expect(run([row], { schema: 'inventory-update', key: ['sku_id'] })[0].sort()).toEqual([
    'extra additionalProperties',
    'location_path.1 minLength',
    'on_hand_qty type',
    'sku_id pattern',
    'timestamp format',
    'update_type required',
    'velocity_score maximum',
  ]);
});

test('explode goes down several levels, and each item sees its parents', () => {
  const order = {
    no: 7,
    lines: [
      { n: 1, bins: [{ code: 'A' }, { code: 'B' }] },
      { n: 2, bins: [] },
    ],
  };
  const fields = { id: 'code', line: '_parent.n', order: '_parent._parent.no' };
  expect(run([order], { explode: ['lines', 'bins'], fields, where: "code != 'B'" })).toEqual([
    { id: 'A', line: 1, order: 7 },
  ]);
});

test('rules check across fields, and strip_unknown keeps to the schema', () => {
  const rules = [{ check: 'picked <= ordered', field: 'picked' }];
  const schema = { properties: { id: true, picked: true, ordered: true }, additionalProperties: false };
  const rows = [
    { id: 1, picked: 2, ordered: 1 },
    { id: 2, picked: 1, ordered: 1, note: 'x' },
  ];
  expect(run(rows, { rules, schema, strip_unknown: true })).toEqual([
    ['picked rule'],
    { id: 2, picked: 1, ordered: 1 },
  ]);
});

test('redaction reaches into lists, and hashes alike what is alike', () => {
  const people = [{ name: 'Sam', phone: '1', mail: 'sam@wms.test' }, { name: 'Sam' }, { name: 'Kim' }];
  const [{ by }] = run([{ id: 1, by: people }], {
    redact: { 'by.name': 'hash', 'by.phone': 'drop', 'by.mail': 'mask' },
  });
  expect(JSON.stringify(by)).not.toMatch(/sam|kim|phone/i);
  expect([by[0].name === by[1].name, by[0].name === by[2].name]).toEqual([true, false]);
});

test("text cells take the schema's types, and a code keeps its zeros", () => {
  const row = { id: '1', sku_id: '007', location_code: 'A', pick_count: '2', last_updated_ts: '2026-03-01 08:00' };
  expect(run([row], { schema: 'pick' }, { allText: true })).toEqual([
    { ...row, pick_count: 2, last_updated_ts: '2026-03-01T08:00:00Z' },
  ]);
});

test('a record past the size limit is dead-lettered, and a prototype name is only a name', () => {
  const odd = JSON.parse('{"id":2,"__proto__":{"sku_id":"X"}}');
  expect(run([pick(1, { note: 'x'.repeat(2 ** 20) })], {})).toEqual([['root size']]);
  expect(run([odd], { schema: { required: ['sku_id', 'constructor'] } })).toEqual([
    ['sku_id required', 'constructor required'],
  ]);
});
