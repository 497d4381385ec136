import { expect, test } from 'vitest';
import { flagIn } from '../../../src/base/config/expression.ts';
import { Pipeline } from '../../../src/polling/records/pipeline.ts';
import { sourceWith } from '../../helpers/settings.ts';
import { pick } from '../../helpers/wms.ts';

function process(settings, rows) {
  const source = sourceWith(settings);
  return new Pipeline(source.endpoints[0], source.zone).process(rows, {
    spelling: { allText: false },
    now: Date.now(),
  });
}

const FALSE = [0, '0', 'false', 'FALSE', 'No', 'n', 'N', 'f', ' F ', false, '', []];
const TRUE = [1, '1', 'true', 'Y', 'X', 'not found', true, ['n'], -1];

test('what a WMS writes for false deletes nothing', () => {
  const rows = [...FALSE, ...TRUE].map((gone, id) => pick(id, { gone }));
  const kinds = process({ deleted: 'gone' }, rows).records.map(({ kind }) => kind);
  expect(kinds).toEqual([...FALSE.map(() => 'valid'), ...TRUE.map(() => 'delete')]);
  expect(flagIn(null)).toBeUndefined();
});

test.for([
  [{ where: 'done' }, 0, /where \(done\) gives 0.*done != `0`/],
  [{ rules: [{ check: 'done' }] }, 'N', /A rule \(done\) gives "N".*done != 'N'/],
  [{ where: 'done' }, 'Y', undefined],
])('%j keeps a row whose value is %j, and says so if that may be a mistake', ([settings, done, caution]) => {
  const { records, cautions } = process(settings, [pick(1, { done }), pick(2, { done })]);
  expect(records.map(({ kind }) => kind)).toEqual(['valid', 'valid']);
  expect([...cautions.values()]).toEqual(caution ? [expect.stringMatching(caution)] : []);
});

const lines = [pick(1), pick(2)];
const edges = lines.map((node) => ({ node }));

test.for([
  ['lines.edges[].node', { lines: { edges, pageInfo: { hasNextPage: true } } }, 'lines.pageInfo.hasNextPage'],
  ['lines.edges[].node', { lines: { edges, pageInfo: { hasNextPage: false, nextCursor: 'x' } } }, undefined],
  ['lines.nodes', { lines: { nodes: lines, totalCount: 9 } }, 'lines.totalCount'],
  ['lines.nodes', { lines: { nodes: lines, totalCount: 2 } }, undefined],
  ['lines.nodes[?id > `1`]', { lines: { nodes: lines, totalCount: 2 } }, undefined],
  ['Lines', { Lines: lines, 'Lines@odata.nextLink': '/more' }, 'Lines@odata.nextLink'],
  ['lines', { lines, lines_has_more: 1 }, 'lines_has_more'],
  ['Lines.records', { Lines: { records: lines, nextRecordsUrl: '/more' } }, 'Lines.nextRecordsUrl'],
  ['lines', { lines, next: 'the next order', total: 99.5 }, undefined],
])('explode: %s on %j', ([explode, order, sign]) => {
  const settings = {
    explode,
    fields: { id: 'id', order: '_parent.no' },
    schema: { type: 'object' },
    deletes: { within: ['order'] },
  };
  const { cautions, exploded } = process(settings, [{ no: 1, ...order }]);
  expect(cautions.get('explode')).toEqual(sign && expect.stringContaining(`(${sign})`));
  // Lines on a further page must not be taken for deleted.
  expect(exploded[0].listsAllItems).toBe(!sign);
});

test.for([
  ['a nested field that is not read', { item: { code: 'A', seen: 2 } }, true],
  ['the order of a list that is sorted', { tags: ['b', 'a'] }, true],
  ['the value that cannot be converted', { count: 'many' }, false],
  ['a field that is read', { item: { code: 'B', seen: 1 } }, false],
])('an invalid row that differs in %s', ([, change, same]) => {
  const fields = { id: 'id', sku: 'item.code', tags: 'sort(tags)', count: { from: 'count', type: 'integer' } };
  const row = { id: 1, item: { code: 'A', seen: 1 }, tags: ['a', 'b'], count: 'some' };
  const [first, second] = process({ fields, schema: { type: 'object' } }, [row, { ...row, ...change }]).records;
  expect(first.note.mark.slice(24) === second.note.mark.slice(24)).toBe(same);
});
