import { CostSearch } from '../../../src/analytics/slotting/search.ts';
import { seededRandom } from '../../../src/base/support/numbers.ts';
import { expect, test, times } from '../../helpers/world.ts';
import { daily, study } from './study.ts';

test('the search by cost takes the best score first, and uses no place twice', () => {
  const picks = [0, 0, 400, 900, 100];
  const places = picks.map((count, index) => ({ index, sku: count > 0 ? {} : null, slot: { zone: '', limits: [] } }));
  const period = {
    tours: [],
    dispersion: 1,
    picksOf: ({ index }) => picks[index],
    demandOf: ({ index }) => ({ mean: picks[index], variance: 0 }),
    isSteady: () => true,
  };
  const search = new CostSearch(new Map([['', places]]), period, Float64Array.of(1, 2, 30, 10, 3), 5);
  expect(search.choose([]).map(({ fast, slow, score }) => [fast.index, slow.index, score])).toEqual([
    [2, 0, 400 * 29],
    [3, 1, 900 * 8],
  ]);
});

const inCart = (name) => (n, ago) => ({ cart: `${name}-${ago}-${n}` });

test('SKUs that share every tour come forward as one set', async ({ world }) => {
  const picks = [...daily('NUT', 'FAR1', 8, 9, 0, inCart('c')), ...daily('BOLT', 'FAR2', 8, 9, 0, inCart('c'))];
  const ask = await study(world, picks, { tour: 'cart' });
  const { moves } = await ask({ slots: 'location_code,x,y\nN1,3,1\nN2,3,1\nFAR1,30,9\nFAR2,30,9\nEND,3,10\n' });
  expect(moves.map(({ to, set }) => [to, set]).sort()).toEqual([
    ['N1', 1],
    ['N2', 1],
  ]);
});

test.for(['s-shape', 'return', 'shortest', 'sequence'])(
  'by %s, the list keeps to zones and pins, and is no worse than a re-sort',
  async (route, { world }) => {
    const random = seededRandom(route.length);
    const zoneOf = (code) => Number(code.slice(1)) % 2;
    const slots = times(
      120,
      (n) => `L${n},${3 * (n % 8) - 9},${(n * 7) % 20},${(n % 8) * 20 + ((n * 7) % 20)},z${n % 2}`,
    );
    const picks = daily('', '', 150, 9, 0, (n, ago) => {
      const sku = 1 + Math.floor(120 * random() ** 3);
      return { sku_id: `S${sku}`, location_code: `L${sku}`, cart: `${ago}-${Math.floor(n / 5)}` };
    });
    const ask = await study(world, picks, { tour: 'cart', layout: { cross_aisles: [0, 10, 20] } });
    const { moves, check } = await ask({
      route,
      slots: `location_code,x,y,sequence,zone\n${slots.join('\n')}\n`,
      items: 'sku_id,pinned\nS1,yes\n',
    });
    expect(moves.length).toBeGreaterThan(3);
    expect(moves.filter(({ from, to }) => zoneOf(from) !== zoneOf(to) || [from, to].includes('L1'))).toEqual([]);
    expect(check.saving_share).toBeGreaterThanOrEqual(check.abc_share);
    expect(check.abc_share).toBeGreaterThan(0);
  },
);
